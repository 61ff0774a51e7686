"""ptzd probe"""
