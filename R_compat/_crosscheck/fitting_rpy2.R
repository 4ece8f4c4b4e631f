# Prints the pip requirement for this R. rpy2 3.6 does not load with older ones, such as 4.2.
cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2>=3.6")
