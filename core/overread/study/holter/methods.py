"""What a Holter's stored beats follow from."""

from overread.study.recordings import recording_table
from overread.study.stages import AF_METHOD, BEAT_METHOD, digest, method_tags
from overread.study.study import Study

LABELLING_METHODS = (BEAT_METHOD, AF_METHOD)


def beats_digest(study: Study) -> str:
    """Of the methods and settings that a Holter's stored beats should follow from."""
    atrial = study.protocol.atrial
    tags = method_tags(study, LABELLING_METHODS)
    return digest(*tags, atrial.af_method, atrial.least_episode_s)


def beats_are_current(study: Study, recording_id: str) -> bool:
    """False where the next analysis will label them anew."""
    return bool(recording_table(study).at[recording_id, "beats_digest"] == beats_digest(study))
