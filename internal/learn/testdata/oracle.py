"""Writes scikit-learn's answers to a small random problem: python3 oracle.py > oracle.json"""
import json

import numpy as np
import sklearn
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

random = np.random.default_rng(1)
labels = random.choice(3, size=90, p=[0.5, 0.3, 0.2])
rows = (random.normal(size=(90, 4)) + 1.5 * np.eye(4)[labels]).round(4)
queries = (random.normal(size=(20, 4)) + 0.5).round(4)


def machine(kernel: str, gamma: float, cost: float) -> SVC:
    return SVC(kernel=kernel, degree=3, coef0=1, gamma=gamma, C=cost, tol=1e-6, decision_function_shape="ovo")


answers = {
    "cubic one-vs-one": machine("poly", 0.25, 1).fit(rows, labels).decision_function(queries),
    "cubic one-vs-all": OneVsRestClassifier(machine("poly", 0.25, 1)).fit(rows, labels).decision_function(queries),
    "rbf one-vs-one": machine("rbf", 0.5, 10).fit(rows, labels).decision_function(queries),
    "rbf one-vs-all": OneVsRestClassifier(machine("rbf", 0.5, 10)).fit(rows, labels).decision_function(queries),
    "cubic votes": machine("poly", 0.25, 1).set_params(decision_function_shape="ovr").fit(rows, labels).decision_function(queries).round(),
    "lda": LinearDiscriminantAnalysis(solver="lsqr").fit(rows, labels).decision_function(queries),
    "5-nn votes": 5 * KNeighborsClassifier(5, p=1).fit(rows, labels).predict_proba(queries),
    "1-nn distance": KNeighborsClassifier(1, p=1).fit(rows, labels).kneighbors(queries)[0],
}
print(json.dumps({
    "scikit-learn": sklearn.__version__,
    "train": {"rows": rows.tolist(), "labels": labels.tolist(), "classes": 3},
    "queries": queries.tolist(),
    "answers": {name: figures.round(5).tolist() for name, figures in answers.items()},
}))
