using System.Numerics.Tensors;
using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// The subjects' terms of a pooled regression's log-likelihood at its fit, from the solver's own objective. A marker is
/// constant within a subject, so it moves the linear predictors as the intercepts do, and its terms are sums of theirs.
/// </summary>
internal sealed class PooledNullTerms
{
    private readonly PooledLikelihood likelihood;
    private readonly Solution solution;
    private readonly MarkerEffects effects;
    private readonly PersonInterval[] rows;
    private readonly int[] nuisance;
    private readonly Job job;

    public PooledNullTerms(PooledLikelihood likelihood, Solution solution, MarkerEffects effects, Job job)
    {
        this.likelihood = likelihood;
        this.solution = solution;
        this.effects = effects;
        this.job = job;
        rows = likelihood.Intervals.Rows;
        nuisance = solution.Information!.Parameters;
        Residuals = new double[effects.Count][];
        Curvature = new double[effects.Count][][];
        Cross = new double[effects.Count][][];
        if (likelihood.Intervals.Strata is { } strata)
            Strata = SumStratified(strata);
        else
            SumUnstratified();
    }

    /// <summary>By effect and subject.</summary>
    public double[][] Residuals { get; }

    /// <summary>By two effects and subject.</summary>
    public double[][][] Curvature { get; }

    /// <summary>By effect, common nuisance parameter and subject.</summary>
    public double[][][] Cross { get; }

    public StratumTerms[] Strata { get; } = [];

    /// <summary>
    /// The intercepts are columns, and the information is the complete data's less what the gaps hide.
    /// </summary>
    private void SumUnstratified()
    {
        using Workspace scope = job.Workspace.Scope();
        PooledObjective objective = Evaluate(scope);
        int gapRows = likelihood.Tables.GapRows;
        double[] slopes = scope.Download(objective.Residuals[0], rows.Length);
        double[] curvatures = scope.Download(objective.CompleteCurvature[0], rows.Length);
        double[][] contrasts =
            gapRows > 0
                ? scope.Download(objective.Contrasts, nuisance.Length, gapRows)
                : Array.ConvertAll(nuisance, _ => Array.Empty<double>());
        int[] intercepts = Array.ConvertAll(nuisance, j => j - likelihood.Columns.Count);
        for (int effect = 0; effect < effects.Count; effect++)
        {
            Residuals[effect] = BySubject(Acting(slopes, effect), sign: -1);
            double[] own = SumOverIntercepts(contrasts, intercepts, effect);
            Cross[effect] = new double[nuisance.Length][];
            for (int k = 0; k < nuisance.Length; k++)
            {
                double[] terms = Acting(curvatures, effect);
                TensorPrimitives.Multiply(terms, Column(nuisance[k]), terms);
                for (int row = 0; row < gapRows; row++)
                    terms[row] -= own[row] * contrasts[k][row];
                Cross[effect][k] = BySubject(terms, sign: 1);
            }

            Curvature[effect] = effects.ForEach(other => SumOverIntercepts(Cross[effect], intercepts, other));
        }
    }

    /// <summary>
    /// The intercepts are each stratum's own, and a row's terms with them allow for the gaps already.
    /// </summary>
    private StratumTerms[] SumStratified(Grouping grouping)
    {
        RowDerivatives derivatives = likelihood.RowTermsAt(solution, likelihood.Design.Matrix, job);
        double[][] byIntercept = Array.ConvertAll(derivatives.Cross, terms => terms[..rows.Length]);
        int[] intercepts = [.. Enumerable.Range(0, byIntercept.Length)];
        double[][][] withIntercepts = new double[effects.Count][][];
        for (int effect = 0; effect < effects.Count; effect++)
        {
            Residuals[effect] = BySubject(Acting(derivatives.Residuals, effect), sign: -1);
            withIntercepts[effect] = Array.ConvertAll(byIntercept, terms => BySubject(Acting(terms, effect), sign: 1));
            Curvature[effect] = effects.ForEach(other => SumOverIntercepts(withIntercepts[effect], intercepts, other));
            double[] withShift = SumOverIntercepts(byIntercept, intercepts, effect);
            double[] CrossOf(int j) => BySubject([.. Column(j).Zip(withShift, (value, term) => value * term)], sign: 1);
            Cross[effect] = Array.ConvertAll(nuisance, CrossOf);
        }

        ILookup<int, int> subjectsOf = Enumerable
            .Range(0, grouping.Numbers.Length)
            .ToLookup(subject => grouping.Numbers[subject]);
        List<StratumTerms> strata = [];
        foreach (StratumInformation information in solution.Information!.Strata)
        {
            int[] subjects = [.. subjectsOf[strata.Count]];
            double[] Own(double[] bySubject) => Array.ConvertAll(subjects, subject => bySubject[subject]);
            strata.Add(
                new(
                    subjects,
                    effects.ForEach(effect => Array.ConvertAll(withIntercepts[effect], Own)),
                    information.Covariance
                )
            );
            for (int effect = 0; effect < effects.Count; effect++)
                strata[^1].Eliminate(effect, Cross[effect], information.Slopes);
        }

        return [.. strata];
    }

    /// <summary>The unstratified objective, once it has made the Hessian at the fit.</summary>
    private PooledObjective Evaluate(Workspace workspace)
    {
        int size = nuisance.Length;
        var sampler = new Sampler(workspace, likelihood.Population, seed: 0);
        var batch = new Batch(
            workspace,
            sampler,
            [new(solution.Parameters)],
            likelihood.ParameterCount,
            SolverKind.Newton
        );
        var objective = new PooledObjective(batch, likelihood.Design.Matrix, likelihood.Tables, spans: null);
        var sets = new WorkingSets
        {
            Parameters = new(workspace.Copy(nuisance), 0),
            Sizes = workspace.Copy([size]),
            Known = workspace.NewInts(1),
            Rows = workspace.NewRows(size, size),
            RowsPerFit = size,
        };
        FitList only = batch.AllFits();
        workspace.Upload(batch.Parameters, [solution.Parameters]);
        objective.Evaluate(only);
        objective.Curvature(new(only, only, sets, size));
        return objective;
    }

    private double[] Column(int j) => job.Workspace.Download(likelihood.Design.Matrix.Matrix.Columns[j], rows.Length);

    /// <summary>A copy with zeros on the rows that an effect does not act on.</summary>
    private double[] Acting(double[] byRow, int effect)
    {
        double[] acting = new double[rows.Length];
        for (int row = 0; row < rows.Length; row++)
            acting[row] = effects.Acts(effect, rows[row].Progression) ? byRow[row] : 0;
        return acting;
    }

    /// <summary>From terms of the loss, which is minus a mean, to terms of the sum by subject.</summary>
    private double[] BySubject(double[] byRow, double sign)
    {
        double[] sums = new double[likelihood.Population.Count];
        for (int row = 0; row < rows.Length; row++)
        {
            if (rows[row].Unit >= 0)
                sums[rows[row].Unit] += sign * solution.Subjects * byRow[row];
        }

        return sums;
    }

    /// <summary>Adds up those of some arrays that belong to the intercepts which an effect moves with.</summary>
    /// <param name="arrays">One for each of some parameters.</param>
    /// <param name="intercepts">Each one's place among the intercepts; negative for a coefficient.</param>
    /// <param name="effect">The effect.</param>
    private double[] SumOverIntercepts(double[][] arrays, int[] intercepts, int effect)
    {
        double[] sum = new double[arrays[0].Length];
        foreach ((double[] array, int intercept) in arrays.Zip(intercepts))
        {
            if (intercept >= 0 && effects.Acts(effect, likelihood.Design.Intercepts[intercept].Progression - 1))
                TensorPrimitives.Add(sum, array, sum);
        }

        return sum;
    }
}
