using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// Fits a Weibull model to one cohort, and assesses it on another from the same population, or on the same one.
/// </summary>
internal sealed class AccuracyScenario : Scenario<(Cohort Training, Cohort Validation)>
{
    private static readonly DesignOption Subjects = new(
        "subjects",
        "500",
        "The number of subjects in each of the training and validation cohorts."
    );
    private static readonly DesignOption Scenario = new("scenario", "normal", "The covariates: normal or binary.");
    private static readonly DesignOption Correlation = new(
        "correlation",
        "0",
        "The correlation of x2, which acts on the event, and x3, which acts on the visits."
    );
    private static readonly DesignOption Visits = new("visits", "10", "The mean number of visits.");
    private static readonly DesignOption GapShape = new(
        "gap-shape",
        "1",
        "The shape of the gamma gaps between visits; 1 is a Poisson process."
    );
    private static readonly DesignOption Validation = new(
        "validation",
        "separate",
        "The cohort that is assessed: a separate one, or the same one that was fitted, as in the paper's tables."
    );

    private static readonly (string Name, VisitModel Visits, AccuracyEstimator Estimator)[] Methods =
    [
        ("unweighted", VisitModel.Poisson, AccuracyEstimator.Unweighted),
        ("model", VisitModel.Poisson, AccuracyEstimator.Model),
        ("imputation", VisitModel.Poisson, AccuracyEstimator.Imputation),
        ("ipw, poisson", VisitModel.Poisson, AccuracyEstimator.Ipw),
        ("ipw, andersen-gill", VisitModel.AndersenGill, AccuracyEstimator.Ipw),
        ("aipw, poisson", VisitModel.Poisson, AccuracyEstimator.Aipw),
        ("aipw, andersen-gill", VisitModel.AndersenGill, AccuracyEstimator.Aipw),
    ];

    public override string Name => "accuracy";

    public override string Summary =>
        "Estimators of prediction error and AUC under Poisson or renewal visits (Wu and Cook 2020, Tables 1 and 2).";

    public override IReadOnlyList<DesignOption> DataOptions =>
        [Subjects, Scenario, Correlation, Visits, GapShape, Validation];

    public override IReadOnlyList<StudyTable> Summarise(Settings settings, IReadOnlyList<double[]> results)
    {
        var (error, brier, auc) = Population(settings).Truth();
        (string Title, double Truth)[] measures = [("Prediction error", error), ("Brier score", brier), ("AUC", auc)];
        StudyRow Row(int method, int measure)
        {
            double truth = measures[measure].Truth;
            double[] errors = [.. results.Select(values => values[method * measures.Length + measure] - truth)];
            return new(
                [Methods[method].Name],
                [new(truth), Figure.Mean(errors), Figure.StandardDeviation(errors), Figure.Count(errors)]
            );
        }

        StudyTable Table(int measure) =>
            new(
                $"{measures[measure].Title} at the median event time",
                ["estimator"],
                ["true value", "bias", "empirical SE", "data sets"],
                [.. Enumerable.Range(0, Methods.Length).Select(method => Row(method, measure))]
            );
        return [.. Enumerable.Range(0, measures.Length).Select(Table)];
    }

    protected override Func<RandomSource, (Cohort, Cohort)> Generator(Settings settings)
    {
        AccuracyPopulation population = Population(settings);
        int subjects = settings.Integer(Subjects);
        bool same = settings.Choice(Validation, "separate", "same") == "same";
        return random =>
        {
            Cohort training = population.Draw(subjects, random);
            return (training, same ? training : population.Draw(subjects, random));
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables((Cohort Training, Cohort Validation) data) =>
        [VisitTable("data", data.Training), VisitTable("validation", data.Validation)];

    protected override Func<(Cohort Training, Cohort Validation), Trial, double[]> Analysis(Settings settings) =>
        Analyse;

    private static double[] Analyse((Cohort Training, Cohort Validation) data, Trial trial)
    {
        FitResult? fit = trial.Attempt("weibull", () =>
            trial.Fit(data.Training, new FitOptions { Model = new WeibullModel() })
        );
        Assessment? Assess(VisitModel visits)
        {
            var options = new AssessOptions { Landmarks = [AccuracyPopulation.Landmark], VisitModel = visits };
            return fit is null
                ? null
                : Survival.Assess(fit, data.Validation, trial.Configure(options), null, trial.Cancellation);
        }

        var byVisitModel = Enum.GetValues<VisitModel>().ToDictionary(visits => visits, Assess);
        return [.. Methods.SelectMany(method => Measures(byVisitModel[method.Visits], method.Estimator))];
    }

    private static double[] Measures(Assessment? assessment, AccuracyEstimator estimator)
    {
        AccuracyEstimate? found = assessment
            ?.Landmarks[0]
            .Estimators.FirstOrDefault(each => each.Estimator == estimator);
        return found is null
            ? [double.NaN, double.NaN, double.NaN]
            : [found.PredictionError.Estimate, found.Brier.Estimate, found.Auc.Estimate];
    }

    private static AccuracyPopulation Population(Settings settings) =>
        new(
            settings.Choice(Scenario, "normal", "binary") == "binary",
            settings.Number(Correlation, -1, 1),
            settings.Number(Visits, 0.01, 1000),
            settings.Number(GapShape, 0.1, 1000)
        );

    private static SimulatedTable VisitTable(string name, Cohort cohort)
    {
        FollowUp followUp = cohort.FollowUp!;
        Covariate[] columns = [.. cohort.Covariates, followUp.VisitCovariates![^1], new("end", followUp.Ends!)];
        List<double[]> rows = [];
        for (int i = 0; i < cohort.Count; i++)
        {
            foreach (double time in followUp.Visits[i].Prepend(0))
            {
                double state = time >= cohort.Right[i] ? 1 : 0;
                rows.Add([i + 1, time, state, .. columns.Select(column => column.Values[i])]);
            }
        }

        return SimulatedTable.FromRows(name, ["id", "time", "state", .. columns.Select(column => column.Name)], rows);
    }
}
