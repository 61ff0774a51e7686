"""ptzd photos"""
