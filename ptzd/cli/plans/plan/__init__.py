"""ptzd plan"""
