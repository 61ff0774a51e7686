"""ptzd init"""
