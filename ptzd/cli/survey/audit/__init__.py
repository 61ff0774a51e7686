"""ptzd audit"""
