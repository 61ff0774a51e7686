"""ptzd place"""
