"""ptzd report"""
