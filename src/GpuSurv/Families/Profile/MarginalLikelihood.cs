namespace GpuSurv;

/// <summary>
/// The likelihood under working independence: one model with a baseline and a block of columns for each event type. Its
/// sampling units are the clusters.
/// </summary>
internal sealed class MarginalLikelihood : ProfileLikelihood
{
    private const int FewClusters = 30;

    private readonly string[]? types;
    private readonly int[]? clusters;

    // By coefficient: the covariate's standard deviation within the event type.
    private readonly double[] deviations;

    public MarginalLikelihood(IntervalData data, Transform transform, string[]? types, int[] strata, Job job)
        : base(data, transform, strata, job)
    {
        this.types = types;
        Population = data.Population;
        Weights = data.Weights;
        if ((data.Cohort.Clusters ?? data.Cohort.Ids) is { } labels)
        {
            (string[] names, clusters) = data.Cohort.Number(labels, data.Rows, "cluster");
            Population = new([.. names.Select(_ => 1.0)], new bool[names.Length]);
            Weights = RelativeWeights();
        }
        else if (types is { Length: > 1 })
        {
            throw new InputException(
                "With several event types, the marginal model must know which rows belong together. "
                    + "Give the clusters, or the subjects' ids."
            );
        }

        int count = (types?.Length ?? 1) * Covariates.Count;
        MemoryBudget.Require(
            3L * sizeof(double) * CovariateRows.Length * count,
            $"A design of {CovariateRows.Length:N0} rows by {count:N0} columns",
            "Use fewer covariates or event types."
        );
        double[] relative =
        [
            .. SegmentWeights.Select((weight, s) => weight * (Weights[RowOf(s)] / data.Weights[RowOf(s)])),
        ];
        deviations = new double[count];
        Design = new DenseDesign(job, count, relative, Block);
        if (Population.Subjects < FewClusters)
        {
            job.Warn(
                $"There are only {Population.Subjects:N0} clusters. "
                    + "With so few, the standard errors tend to be too small."
            );
        }
        else if (EffectiveClusters() is < FewClusters and var effective)
        {
            job.Warn(
                $"The clusters' weights are so unequal that they count as only {effective:N0}, "
                    + "so the standard errors tend to be too small."
            );
        }
    }

    public override string Name => MarginalFamily.ModelName;

    public override Population Population { get; }

    public override DenseDesign Design { get; }

    public override double[] Weights { get; }

    public override double[] RowWeights(double[] units) =>
        clusters is null ? units : [.. clusters.Select((cluster, row) => units[cluster] * Weights[row])];

    // The likelihood ratio is not chi-squared when rows are dependent, so Wald's tests take its place.
    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        StepBaseline[]? baselines = Baselines(solution, job);
        result = WithProfileVariance(result, solution, job, clusters, differences => differences.Sandwich());
        (ChiSquareTest Test, CommonEffect Effect)[] joint =
        [
            .. Enumerable.Range(0, Covariates.Count).SelectMany(j => AcrossTypes(result, j, job)),
        ];
        return result with
        {
            Coefficients = [.. result.Coefficients.Select((c, j) => c with { Scale = deviations[j] })],
            Subjects = clusters is null ? Data.Population.Subjects : People.Count(Data, clusters, Problem.Strata),
            LogLikelihood = Weights.AsSpan().SequenceEqual(Data.Weights)
                ? result.LogLikelihood
                : LogLikelihoodAsWeighted(solution, job),
            Events = Data.Population.Events,
            BaselineAtMeans = types is null ? baselines?[0] : null,
            Tests = Array.ConvertAll(joint, each => each.Test),
            Marginal = new(
                Population.Subjects,
                types ?? [],
                types is null ? [] : baselines ?? [],
                Array.ConvertAll(joint, each => each.Effect)
            ),
        };
    }

    protected override ProfileLikelihood WithoutTransform(Job job) =>
        new MarginalLikelihood(Data, Transform.ProportionalHazards, types, Problem.Strata, job);

    private int RowOf(int segment) => Segments?[segment].Row ?? segment;

    /// <summary>
    /// The weights over their mean within the event type. Neither the estimates nor the sandwich depend on that mean,
    /// but the solver's tolerances take a row to weigh about 1.
    /// </summary>
    private double[] RelativeWeights()
    {
        var means = Enumerable
            .Range(0, Data.Count)
            .GroupBy(row => Problem.Strata[row], row => Data.Weights[row])
            .ToDictionary(type => type.Key, type => type.Average());
        return [.. Data.Weights.Select((weight, row) => weight / means[Problem.Strata[row]])];
    }

    private double LogLikelihoodAsWeighted(Solution solution, Job job)
    {
        using Workspace scope = job.Workspace.Scope();
        double[] terms = SolveAt(scope, [solution.Parameters], StepSolver.FineTolerance).LogLikelihoods(0);
        return Cholesky.Dot(terms, Data.Weights, terms.Length);
    }

    /// <summary>Kish's (1965) effective number, (Σw)²/Σw², of the clusters' total weights.</summary>
    private double EffectiveClusters()
    {
        if (clusters is null)
            return Population.Subjects;
        double[] totals =
        [
            .. Enumerable
                .Range(0, Data.Count)
                .GroupBy(row => clusters[row], row => Weights[row])
                .Select(rows => rows.Sum()),
        ];
        return Math.Pow(totals.Sum(), 2) / totals.Sum(total => total * total);
    }

    /// <summary>
    /// With Ψ the covariance of a covariate's estimates η: the test η′Ψ⁻¹η, and their mean with weights Ψ⁻¹1/1′Ψ⁻¹1.
    /// </summary>
    private IEnumerable<(ChiSquareTest, CommonEffect)> AcrossTypes(FitResult fit, int covariate, Job job)
    {
        (int Place, int Position)[] members =
        [
            .. (fit.Covariance?.Coefficients ?? []).Index().Where(each => each.Item % Covariates.Count == covariate),
        ];
        if (members.Length < 2)
            yield break;
        string name = Covariates[covariate].Name;
        double[][] covariance = Array.ConvertAll(members, a =>
            Array.ConvertAll(members, b => fit.Covariance!.Matrix[a.Place][b.Place])
        );
        var factor = new Cholesky(covariance, a => 1e-10 * covariance[a][a]);
        if (!Enumerable.Range(0, members.Length).All(factor.IsKept))
        {
            job.Warn(
                $"'{name}' has no global test or common effect, "
                    + "because its estimates for the event types are perfectly correlated."
            );
            yield break;
        }

        double[] estimates = Array.ConvertAll(members, each => fit.Coefficients[each.Position].Estimate);
        double[] pulls = factor.Solve([.. members.Select(_ => 1.0)]);
        double[] weights = new double[types!.Length];
        double precision = pulls.Sum();
        for (int a = 0; a < members.Length; a++)
            weights[members[a].Position / Covariates.Count] = pulls[a] / precision;
        var effect = new Coefficient(name, estimates.Zip(pulls, (estimate, pull) => estimate * pull).Sum() / precision);
        yield return (
            Inference.ChiSquare(
                $"global Wald, {name}",
                estimates.Zip(factor.Solve(estimates), (a, b) => a * b).Sum(),
                members.Length
            ),
            new(Inference.Wald(effect, 1 / Math.Sqrt(precision), fit.Level), weights)
        );
    }

    /// <summary>
    /// Writes a coefficient's column: a covariate less its mean within one event type, and zero for the other types.
    /// Its variance is 1 over all rows, which is the unit of saved bootstrap replicates.
    /// </summary>
    private DesignColumn Block(int coefficient, double[] column)
    {
        Covariate covariate = Covariates[coefficient % Covariates.Count];
        int type = coefficient / Covariates.Count;
        int[] own = [.. Enumerable.Range(0, CovariateRows.Length).Where(s => Problem.Strata[RowOf(s)] == type)];
        double[] values = Array.ConvertAll(own, s => covariate.Values[CovariateRows[s]]);
        DesignColumn within = DenseDesign.Standardise(
            covariate.Name,
            values,
            Array.ConvertAll(own, s => SegmentWeights[s])
        );
        double spread = within.IsConstant ? 1 : Math.Sqrt(own.Sum(s => SegmentWeights[s]) / SegmentWeights.Sum());
        deviations[coefficient] = within.Scale;
        Array.Clear(column);
        for (int k = 0; k < own.Length; k++)
            column[own[k]] = values[k] / spread;
        string name = types is null ? covariate.Name : $"{covariate.Name}[{types[type]}]";
        return within with { Name = name, Scale = within.Scale * spread, Sensitivity = within.Sensitivity / spread };
    }
}
