from servers import serve

__all__ = ["serve"]
