using GpuSurv.Analyses.Screening;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Profile;

/// <summary>
/// The rows' terms of a transformation model's log-likelihood at its fit. The nuisance parameters are the coefficients
/// and the logarithms of the positive jumps. Where those are many, runs of neighbours share one, which can only
/// overstate a score's variance.
/// </summary>
/// <param name="model">The rows and their design.</param>
/// <param name="solver">Has the jumps of one fit.</param>
/// <param name="subjects">What the log-likelihood was divided by to give the solver's loss.</param>
internal sealed class TransformationNullTerms(ExtensibleTransformationModel model, StepSolver solver, double subjects)
{
    // Each run costs every marker a product, and so many follow any baseline closely.
    private const int MostRuns = 40;

    private readonly double[] jumps = solver.FiniteJumps(0);

    private StepProblem Problem => model.Likelihood.Problem;

    public double[] Residuals() => ByRow(solver.ResidualsOf(0), -1);

    /// <summary>Adding to a linear predictor is the same as scaling all the jumps.</summary>
    public double[] Curvature() => ByRow(solver.Derivatives(jumps, null).Residuals, 1);

    /// <param name="free">The coefficients that are estimated.</param>
    /// <param name="workspace">Reads their columns.</param>
    public NuisanceTerms Nuisance(int[] free, Workspace workspace)
    {
        double[][] columns = Array.ConvertAll(free, j => model.Column(j, workspace));
        Derivative[] byCoefficient = Array.ConvertAll(free, j =>
            Along(new double[jumps.Length], model.Design.Matrix.Columns[j])
        );

        // Strata are independent given the coefficients, so one derivative serves a run in each of them.
        double[][] runs = Runs();
        Derivative[] byRun = Array.ConvertAll(runs, run => Along(run, null));
        double[] WithCoefficients(Derivative each) => Array.ConvertAll(columns, column => Dot(column, each.BySegment));
        if (model.Data.StratumNames is null)
        {
            double[] WithAll(Derivative each) =>
                [.. WithCoefficients(each), .. runs.Select(run => Dot(run, each.ByNode))];
            Derivative[] all = [.. byCoefficient, .. byRun];
            return NuisanceTerms.Of(Array.ConvertAll(all, each => each.ByRow), Array.ConvertAll(all, WithAll));
        }

        return NuisanceTerms.Of(
            Array.ConvertAll(byCoefficient, each => each.ByRow),
            Array.ConvertAll(byCoefficient, WithCoefficients),
            Enumerable.Range(0, model.Data.StratumCount).Select(stratum => Own(stratum, runs, byRun, byCoefficient))
        );
    }

    /// <summary>
    /// The sums over each row's stretches, as the solver left them. A changing covariate counts at its last value for
    /// the risk.
    /// </summary>
    public RowHazards[] Hazards()
    {
        double[] survived = model.Sum(solver.Spans(0, StepRows.Survived));
        double[] within = model.Sum(solver.Spans(0, StepRows.Event));
        double[] entry = model.Sum(solver.Spans(0, StepRows.Condition));
        double[] kinds = solver.Observations(0);
        double[] risks = solver.Risks(0);
        var rows = new RowHazards[model.Data.Count];
        for (int segment = 0; segment < model.DesignRows; segment++)
        {
            int row = model.SegmentRows?[segment] ?? segment;
            rows[row] = new(
                kinds[row],
                risks[segment],
                survived[row],
                within[row],
                entry[row],
                Stratum: model.Data.Strata[row]
            );
        }

        return rows;
    }

    private NuisanceTerms.OwnParameters Own(
        int stratum,
        double[][] runs,
        Derivative[] byRun,
        Derivative[] byCoefficient
    )
    {
        Range nodes = NodesOf(stratum);
        int[] rows = model.Data.RowsOf(stratum);
        double[][] ownRuns = [.. runs.Select(run => run[nodes]).TakeWhile(run => run.AsSpan().ContainsAnyExcept(0))];
        double[] WithRuns(Derivative each) => Array.ConvertAll(ownRuns, run => Dot(run, each.ByNode.AsSpan(nodes)));
        Derivative[] own = byRun[..ownRuns.Length];
        double[][] cross = Array.ConvertAll(own, each => Array.ConvertAll(rows, row => each.ByRow[row]));
        return new(rows, cross, Array.ConvertAll(own, WithRuns), Array.ConvertAll(byCoefficient, WithRuns));
    }

    private Range NodesOf(int stratum) => (Problem.Offsets[stratum] + 1)..(Problem.Offsets[stratum + 1] + 1);

    /// <summary>
    /// Each stratum's jumps in runs with about equal numbers of expected events. The r-th vector has every stratum's
    /// r-th run, and is zero elsewhere.
    /// </summary>
    private double[][] Runs()
    {
        double[] intensities = solver.Intensities(0);
        List<double[]> runs = [];
        for (int stratum = 0; stratum < model.Data.StratumCount; stratum++)
        {
            (int first, int count) = NodesOf(stratum).GetOffsetAndLength(jumps.Length);
            int[] positive = [.. Enumerable.Range(first, count).Where(node => jumps[node] > 0)];
            double share =
                positive.Length <= MostRuns ? 0 : positive.Sum(node => jumps[node] * intensities[node]) / MostRuns;
            double events = share;
            int run = -1;
            foreach (int node in positive)
            {
                if (events >= share)
                {
                    run++;
                    events = 0;
                }

                if (run == runs.Count)
                    runs.Add(new double[jumps.Length]);
                runs[run][node] = jumps[node];
                events += jumps[node] * intensities[node];
            }
        }

        return [.. runs];
    }

    private Derivative Along(double[] changeOfJumps, Doubles? column)
    {
        (double[] bySegment, double[] byNode) = solver.Derivatives(changeOfJumps, column);
        return new(bySegment, byNode, ByRow(bySegment, 1));
    }

    /// <summary>Where a direction is zero, the derivative need not be finite.</summary>
    private double Dot(double[] direction, ReadOnlySpan<double> derivative)
    {
        double sum = 0;
        for (int k = 0; k < direction.Length; k++)
            sum += direction[k] == 0 ? 0 : direction[k] * derivative[k];
        return sum * subjects;
    }

    /// <summary>From terms of the mean loss by segment to terms of the sum by row.</summary>
    private double[] ByRow(double[] terms, double sign) =>
        model.Sum(Array.ConvertAll(terms[..model.DesignRows], term => sign * subjects * term));

    /// <summary>How the loss's gradient changes along a direction of the parameters.</summary>
    /// <param name="BySegment">The gradient by each linear predictor.</param>
    /// <param name="ByNode">The gradient by each jump.</param>
    /// <param name="ByRow">The former, as a term of minus the log-likelihood.</param>
    private sealed record Derivative(double[] BySegment, double[] ByNode, double[] ByRow);
}
