"""ptzd locate"""
