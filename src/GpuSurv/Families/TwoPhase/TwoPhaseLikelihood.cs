namespace GpuSurv;

/// <summary>The two-phase model bound to its data and its nodes.</summary>
/// <param name="sample">The data.</param>
/// <param name="quadrature">Their nodes.</param>
/// <param name="estimation">In the second of two stages, the onset hazard stays where a fit starts.</param>
internal sealed class TwoPhaseLikelihood(
    TwoPhaseSample sample,
    OnsetQuadrature quadrature,
    TwoPhaseEstimation estimation = TwoPhaseEstimation.Joint
) : Likelihood
{
    public override string Name => TwoPhaseFamily.ModelName;

    public override IReadOnlyList<DesignColumn> Columns => sample.Design.Columns;

    public override IReadOnlyList<Extra> Extras => sample.Extras;

    public override Population Population => sample.Onset.Population;

    public override IReadOnlyList<Factor> Factors => sample.Onset.Factors;

    public override long BytesPerFit => TwoPhaseObjective.BytesPerFit(sample, quadrature);

    public override bool ExtrasMustBeFinite => false;

    public override double LargestExtraDeviation => sample.Onset.LargestExtraDeviation;

    private int Held => estimation == TwoPhaseEstimation.TwoStage ? sample.OnsetPieces : 0;

    public override Objective CreateObjective(Batch batch) =>
        new TwoPhaseObjective(batch, sample, quadrature, Held, Held);

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => sample.Design.Aliased(coefficients);

    public override double[] Reported(double[] parameters) =>
        [.. parameters[..Columns.Count], .. Extras.Select((_, piece) => Math.Log(Rate(parameters, piece)))];

    public override double ReportedSlope(double[] parameters, int reported, int extra) =>
        reported == extra
            ? PiecewiseHazard.RateSlope(sample.Units[extra], Rate(parameters, extra)) / Rate(parameters, extra)
            : 0;

    /// <summary>Minus the Hessian of the log-likelihood at any point, over all parameters, held ones too.</summary>
    public double[][] InformationAt(double[] parameters, BatchRunner runner)
    {
        using Workspace workspace = runner.Job.Workspace.Scope();
        int size = ParameterCount;
        var batch = new Batch(workspace, runner.Sampler, [new(parameters)], size, SolverKind.Newton);
        workspace.Upload(batch.Parameters, [parameters]);
        var fits = new FitList(workspace.NewInts(1), 1);
        var sets = new WorkingSets
        {
            Parameters = new(
                workspace.Copy([
                    .. Enumerable.Range(Columns.Count, Extras.Count),
                    .. Enumerable.Range(0, Columns.Count),
                ]),
                0
            ),
            Sizes = workspace.Copy([size]),
            Known = workspace.NewInts(1),
            Rows = workspace.NewRows(size, size),
            RowsPerFit = size,
        };
        var objective = new TwoPhaseObjective(batch, sample, quadrature, Held, held: 0);
        objective.Evaluate(fits);
        objective.Curvature(new(fits, fits, sets, size));
        double[][] hessian = workspace.Download(sets.Rows, size, size);
        int[] places = [.. Enumerable.Range(0, size).Select(j => (j + Extras.Count) % size)];
        return Array.ConvertAll(places, a => Array.ConvertAll(places, b => hessian[a][b] * batch.Totals[0]));
    }

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        if (solution.Ending == Ending.Unbounded)
            return result;
        double[] rates =
        [
            .. Extras.Select(
                (_, piece) => solution.Parameters[Columns.Count + piece] == 0 ? 0 : Rate(solution.Parameters, piece)
            ),
        ];
        for (int piece = Held; piece < rates.Length && solution.Converged; piece++)
        {
            if (rates[piece] == 0 && !(piece < sample.OnsetPieces ? sample.OnsetChoice : sample.RateChoice).IsRefined)
            {
                job.Warn(
                    $"The {sample.NameOf(piece)} is estimated as zero: no event has to lie there. "
                        + "Fewer pieces may suit these data."
                );
            }
            else if (rates[piece] != 0 && solution.Information?.IsFlat(Columns.Count + piece) == true)
            {
                job.Warn(
                    $"The data do not determine the {sample.NameOf(piece)}, "
                        + "so do not use that rate or predict into it. Choose fewer or other cuts."
                );
            }
        }

        var onset = new PiecewiseBaseline(sample.OnsetCuts, rates[..sample.OnsetPieces])
        {
            IsRefined = sample.OnsetChoice.IsRefined,
            End = sample.Onset.Data.LastTime(),
        };
        var later = new PiecewiseBaseline(sample.RateCuts, rates[sample.OnsetPieces..])
        {
            IsRefined = sample.RateChoice.IsRefined,
        };
        if (solution.Converged)
            BaselineWarnings.AddByPilot(sample.Onset, onset, job);
        return result with
        {
            TwoPhase = new(estimation, onset, later, [.. rates.Select((rate, piece) => AtZero(result, piece, rate))]),
        };
    }

    private double Rate(double[] parameters, int piece) =>
        PiecewiseHazard.Rate(sample.Units[piece], parameters[Columns.Count + piece]);

    /// <summary>
    /// The log rate for covariates at zero is the one at their means less Σ β·mean, and so has a variance by the delta
    /// method.
    /// </summary>
    private Coefficient AtZero(FitResult fit, int piece, double rate)
    {
        bool InPhase(int j) => (j < sample.Design.Width) == (piece < sample.OnsetPieces);
        double shift = RiskScores
            .Effects(fit)
            .Where(InPhase)
            .Sum(j => fit.Coefficients[j].Estimate * fit.Coefficients[j].Mean);
        var estimate = new Coefficient(sample.NameOf(piece), Math.Exp(Math.Log(rate) - shift));
        if (
            rate == 0
            || fit.Covariance is not { } covariance
            || covariance.Matrix[covariance.Coefficients.Count + piece][covariance.Coefficients.Count + piece] == 0
        )
        {
            return estimate;
        }
        double[] gradient =
        [
            .. covariance.Coefficients.Select(j => InPhase(j) ? -fit.Coefficients[j].Mean : 0),
            .. Extras.Select((_, k) => k == piece ? 1.0 : 0),
        ];
        double error = TwoPhasePredictor.StandardError(covariance, gradient);
        double factor = Math.Exp(Inference.CriticalValue(fit.Level) * error);
        return estimate with
        {
            StandardError = estimate.Estimate * error,
            Lower = estimate.Estimate / factor,
            Upper = estimate.Estimate * factor,
        };
    }
}
