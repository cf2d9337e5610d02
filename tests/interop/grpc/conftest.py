from servers import serve, server

__all__ = ["serve", "server"]
