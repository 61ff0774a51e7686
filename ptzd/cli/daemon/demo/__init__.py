"""ptzd demo"""
