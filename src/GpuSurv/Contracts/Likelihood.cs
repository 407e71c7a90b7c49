using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Contracts;

/// <summary>
/// A model bound to its data, which are on the job's back end. Fitting, selection, tuning and the bootstrap are written
/// over this. Its parameters are the coefficients of the standardised columns, then the extras.
/// </summary>
internal abstract class Likelihood : IFitProblem
{
    public abstract string Name { get; }

    public abstract IReadOnlyList<DesignColumn> Columns { get; }

    public virtual DesignOffset? Offset => null;

    public abstract IReadOnlyList<Extra> Extras { get; }

    public abstract Population Population { get; }

    public virtual IReadOnlyList<Factor> Factors => [];

    public abstract long BytesPerFit { get; }

    public virtual bool ExtrasMustBeFinite => true;

    /// <summary>
    /// How far a replicate's reported extra counts as lying from the estimate, at most, in the bootstrap's covariance.
    /// </summary>
    public virtual double LargestExtraDeviation => double.PositiveInfinity;

    /// <summary>
    /// Whether its objectives write minus the held-out prediction error where others write the held-out log-likelihood.
    /// </summary>
    public virtual bool ReportsPredictionError => false;

    /// <summary>
    /// Whether version 0.1.0 drew clusters for this model, so that the replicates that it saved hold.
    /// </summary>
    public virtual bool HasAlwaysDrawnClusters => false;

    public int ParameterCount => Columns.Count + Extras.Count;

    public virtual double[] Start() => [.. new double[Columns.Count], .. Extras.Select(extra => extra.Start)];

    /// <summary>
    /// Where the unpenalised fit starts, given the fit with no covariates. An extra that sits on its bound goes back to
    /// its usual start, since the gradient there can vanish without it being a maximum.
    /// </summary>
    public virtual double[] StartAfter(Solution empty, FitOptions options, Job job)
    {
        if (!empty.Converged)
            return Start();
        double[] start = [.. empty.Parameters];
        foreach ((int k, Extra extra) in Extras.Index())
        {
            if (start[Columns.Count + k] <= extra.Lower)
                start[Columns.Count + k] = extra.Start;
        }

        return start;
    }

    public abstract Objective CreateObjective(Batch batch);

    public abstract IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients);

    /// <summary>
    /// The rows' scores at a solution, for the parameters of its <see cref="Solution.Information"/> and in their order.
    /// Some of those may be candidates that are not at their maximum. A family that accepts sandwich errors must supply
    /// this; if it fails to, it warns why and gives null, and the fit has no standard errors.
    /// </summary>
    public virtual RowScores? Scores(Solution solution, Job job) => null;

    /// <summary>
    /// A copy of the parameters, with the extras in the form that <see cref="FitResult.Covariance"/> covers.
    /// </summary>
    public virtual double[] Reported(double[] parameters) => [.. parameters];

    /// <summary>The derivative of one reported extra by one extra; both are counted from the first extra.</summary>
    public virtual double ReportedSlope(double[] parameters, int reported, int extra) => reported == extra ? 1 : 0;

    /// <summary>
    /// Adds what is the model's own, such as its baseline, to a result that has its coefficients and covariance.
    /// </summary>
    public abstract FitResult Complete(FitResult result, Solution solution, Job job);

    /// <summary>
    /// Whether a fit that seems to have converged has only come close to a perfect one, which no finite estimate gives.
    /// </summary>
    public virtual bool IsSeparated(Solution solution, Solution empty) => false;

    /// <summary>
    /// Looks over an unpenalised fit. A likelihood that can have several maxima may try other starts, and return a
    /// better one.
    /// </summary>
    public virtual Solution Review(BatchRunner runner, ParameterLayout layout, Solution solution) => solution;

    /// <summary>Warns if the data hardly determine the baseline of a penalised fit.</summary>
    public virtual void ReviewPenalised(Solution solution, Job job) { }

    /// <summary>A sentence on what in these data is likely to make a fit fail; null if nothing is known.</summary>
    public virtual string? LikelyCauseOfFailure => null;
}
