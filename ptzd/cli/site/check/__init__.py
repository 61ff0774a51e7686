"""ptzd check"""
