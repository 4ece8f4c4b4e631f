"""What every stage needs: checks of arguments, memory, seeds and threads.

It imports nothing else of fvr.
"""
