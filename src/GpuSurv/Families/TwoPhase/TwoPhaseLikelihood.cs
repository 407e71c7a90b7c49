using System.Numerics.Tensors;
using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// The two-phase model bound to its data and its nodes. A subject whose first event lies in (L, R] contributes
/// ∫ f(t) Πᵣ Poisson(nᵣ; μᵣ(t)) dt over (L, R], where f is the onset's density, nᵣ a later count, and μᵣ(t) its mean
/// given an onset at t. A subject with no event contributes the onset's survival at the last visit.
/// </summary>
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

    public override DesignOffset? Offset => sample.Design.Offset;

    public override IReadOnlyList<Extra> Extras => sample.Extras;

    public override Population Population => sample.Onset.Population;

    public override IReadOnlyList<Factor> Factors => sample.Onset.Factors;

    public override long BytesPerFit => TwoPhaseObjective.BytesPerFit(sample, quadrature);

    public override bool ExtrasMustBeFinite => false;

    public override double LargestExtraDeviation => sample.Onset.LargestExtraDeviation;

    /// <summary>How many of the first pieces have rates that a first stage gave.</summary>
    private int Given => estimation == TwoPhaseEstimation.TwoStage ? sample.OnsetPieces : 0;

    private int Pieces => sample.Pieces.Count;

    public override Objective CreateObjective(Batch batch) =>
        new TwoPhaseObjective(batch, sample, quadrature, Given, held: Given);

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => sample.Design.Aliased(coefficients);

    /// <summary>The log rates.</summary>
    public override double[] Reported(double[] parameters) =>
        [.. parameters[..Columns.Count], .. Extras.Select((_, extra) => Math.Log(Rate(parameters, extra)))];

    public override double ReportedSlope(double[] parameters, int reported, int extra)
    {
        if (reported != extra)
            return 0;
        double rate = Rate(parameters, extra);
        return PiecewiseHazard.RateSlope(sample.Units[extra % Pieces], rate) / rate;
    }

    /// <summary>
    /// A linear predictor moves all the log rates of its phase alike, so its score is the sum of theirs.
    /// </summary>
    public override RowScores Scores(Solution solution, Job job)
    {
        using Workspace scope = job.Workspace.Scope();
        TwoPhaseObjective objective = EvaluateAt(solution.Parameters, scope, out _);
        double[][] byPiece = [.. Enumerable.Range(0, Pieces).Select(objective.LogRateScores)];
        double[][] byPhase = [Sum(byPiece[..sample.OnsetPieces]), Sum(byPiece[sample.OnsetPieces..])];
        int[] strata = sample.Intervals.Strata;
        Information information = solution.Information!;
        double[][] partial = Array.ConvertAll(information.Parameters, j =>
            j < Columns.Count ? OfCoefficient(j) : OfOwnExtra(j - Columns.Count)
        );
        if (sample.Intervals.StratumNames is null)
            return new(partial);
        return StrataScores.Efficient(
            partial,
            [.. Enumerable.Range(0, Pieces).Select(OfOwnExtra)],
            strata,
            information
        );

        double[] OfCoefficient(int j)
        {
            (int phase, int covariate) = Math.DivRem(j, sample.Design.Width);
            double[] scores = sample.Design.Covariate(scope, covariate, strata.Length);
            TensorPrimitives.Multiply(scores, byPhase[phase], scores);
            return scores;
        }

        double[] OfOwnExtra(int piece)
        {
            double Slope(int extra) => ReportedSlope(solution.Parameters, extra, extra);
            return [.. byPiece[piece].Select((score, subject) => score * Slope(strata[subject] * Pieces + piece))];
        }
    }

    /// <summary>
    /// Minus the Hessian of an unstratified log-likelihood at any point, over all parameters, held ones too.
    /// </summary>
    public double[][] InformationAt(double[] parameters, Job job)
    {
        using Workspace scope = job.Workspace.Scope();
        int size = ParameterCount;
        int[] extrasFirst = [.. Enumerable.Range(Columns.Count, Extras.Count), .. Enumerable.Range(0, Columns.Count)];
        var sets = new WorkingSets
        {
            Parameters = new(scope.Copy(extrasFirst), 0),
            Sizes = scope.Copy([size]),
            Known = scope.NewInts(1),
            Rows = scope.NewRows(size, size),
            RowsPerFit = size,
        };
        TwoPhaseObjective objective = EvaluateAt(parameters, scope, out Batch batch);
        FitList only = batch.AllFits();
        objective.Curvature(new(only, only, sets, size));
        double[][] hessian = scope.Download(sets.Rows, size, size);
        int[] places = [.. Enumerable.Range(0, size).Select(j => Array.IndexOf(extrasFirst, j))];
        return Array.ConvertAll(places, a => Array.ConvertAll(places, b => hessian[a][b] * batch.Totals[0]));
    }

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        double[] rates = new double[Extras.Count];
        for (int extra = 0; extra < rates.Length; extra++)
            rates[extra] = solution.Parameters[Columns.Count + extra] == 0 ? 0 : Rate(solution.Parameters, extra);
        return new TwoPhaseBaselines(sample, estimation, solution, rates).AddTo(result, job);
    }

    private static double[] Sum(double[][] vectors)
    {
        double[] sum = new double[vectors[0].Length];
        foreach (double[] vector in vectors)
            TensorPrimitives.Add(sum, vector, sum);
        return sum;
    }

    /// <summary>An objective of the whole data that holds no parameter, evaluated at a point.</summary>
    private TwoPhaseObjective EvaluateAt(double[] parameters, Workspace scope, out Batch batch)
    {
        var sampler = new Sampler(scope, Population, seed: 0);
        batch = new Batch(scope, sampler, [new(parameters)], ParameterCount, SolverKind.Newton);
        scope.Upload(batch.Parameters, [parameters]);
        var objective = new TwoPhaseObjective(batch, sample, quadrature, Given, held: 0);
        objective.Evaluate(batch.AllFits());
        return objective;
    }

    private double Rate(double[] parameters, int extra) =>
        PiecewiseHazard.Rate(sample.Units[extra % Pieces], parameters[Columns.Count + extra]);
}
