"""Every picture and all video: from one source for each camera, through one privacy gate, into one store."""
