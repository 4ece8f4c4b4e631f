AVAILABLE: list[str]
CHOSEN: str
