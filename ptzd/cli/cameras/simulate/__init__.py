"""ptzd simulate"""
