from .result import Formula as Formula
from .result import formula as formula
