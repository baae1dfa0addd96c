from .errors import InputError as InputError
from .io.recording import ReadOptions as ReadOptions
from .progress import Progress as Progress
from .study.document import Study as Study
from .workflows.adding import add_recordings as add_recordings
from .workflows.blocks import relink as relink
from .workflows.channels import correct_channels as correct_channels
from .workflows.demo import create_demo as create_demo
from .workflows.export import export as export
from .workflows.inspection.inspector import accept_findings as accept_findings
from .workflows.inspection.inspector import inspect_merge as inspect_merge
from .workflows.merging import merged_epochs as merged_epochs
from .workflows.public_data import add_public_subject as add_public_subject
from .workflows.recordings import describe_recording as describe_recording
from .workflows.report.document import write_report as write_report
from .workflows.script import write_script as write_script
from .workflows.settings import change_settings as change_settings
from .workflows.settings import get_settings as get_settings
from .workflows.settings import with_settings as with_settings
from .workflows.training.runs import list_runs as list_runs
from .workflows.training.runs import train as train

__version__: str
