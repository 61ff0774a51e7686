"""ptzd markers"""
