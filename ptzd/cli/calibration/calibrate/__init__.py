"""ptzd calibrate"""
