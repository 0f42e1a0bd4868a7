"""Build and run a model of Processing's."""

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProject,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def pushWarning(self, text):
        self.warnings.append(text)


def run_model(folder, steps, feedback=None):
    """Each step is an algorithm and its values, where a pair names another step's output. It is saved and read."""
    model = QgsProcessingModelAlgorithm("Chain", "Tests")
    for name, (algorithm, values) in steps.items():
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        for key, value in values.items():
            source = Source.fromChildOutput(*value) if isinstance(value, tuple) else Source.fromStaticValue(value)
            child.addParameterSources(key, [source])
        model.addChildAlgorithm(child)
    saved, context = QgsProcessingModelAlgorithm(), QgsProcessingContext()
    assert model.toFile(str(folder / "chain.model3")) and saved.fromFile(str(folder / "chain.model3"))
    assert saved.validate() == (True, [])
    context.setProject(QgsProject.instance())
    results, is_done = saved.run({}, context, feedback or Log(), {}, False)
    assert is_done
    return results["CHILD_RESULTS"], saved
