from overread.formats.aecg_annotations import AnnotationSet


def test_a_t_end_whose_beat_has_no_onset_does_not_lengthen_the_beat_before():
    marked = AnnotationSet(None, by_person=True)
    marked.marks["II"] |= {"qrs_onset_ms": [1068, 2722], "t_end_ms": [1482, 2298, 3128]}
    assert marked.calipers(single_beat=False) == {"qrs_onset_ms": 0, "t_end_ms": 410}
