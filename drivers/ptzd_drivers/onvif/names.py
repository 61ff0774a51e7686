"""ONVIF's namespaces and coordinate spaces."""

SOAP = "http://www.w3.org/2003/05/soap-envelope"
SCHEMA = "http://www.onvif.org/ver10/schema"
DEVICE = "http://www.onvif.org/ver10/device/wsdl"
MEDIA = "http://www.onvif.org/ver10/media/wsdl"
MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
PTZ = "http://www.onvif.org/ver20/ptz/wsdl"
EVENTS = "http://www.onvif.org/ver10/events/wsdl"
NOTIFICATION = "http://docs.oasis-open.org/wsn/b-2"
ADDRESSING = "http://www.w3.org/2005/08/addressing"

SPACES = "http://www.onvif.org/ver10/tptz/"
GENERIC_POSITION = SPACES + "PanTiltSpaces/PositionGenericSpace"
DEGREE_POSITIONS = (
    SPACES + "PanTiltSpaces/SphericalPositionSpaceDegrees",
    SPACES + "PanTiltSpaces/SphericalPositionSpace",
)
GENERIC_ZOOM = SPACES + "ZoomSpaces/PositionGenericSpace"
FOCAL_LENGTH = SPACES + "ZoomSpaces/PositionSpaceMillimeter"
GENERIC_SPEED = SPACES + "PanTiltSpaces/GenericSpeedSpace"
GENERIC_ZOOM_SPEED = SPACES + "ZoomSpaces/ZoomGenericSpeedSpace"
