using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// Proportional intensities with the baseline profiled out: Σ w·count·η − Σ_bins occurrences·log(sum of the risks).
/// That is Cox's partial likelihood with Breslow's ties, and with one bin it is Poisson regression. It serves one set
/// of weights, on the host.
/// </summary>
internal sealed class IntensityLikelihood : Likelihood
{
    private readonly CountingProcess process;
    private readonly IntensityDesign design;
    private readonly double[] weights;

    // By bin.
    private readonly double[] occurrences;

    // By column: its weighted sum over the occurrences.
    private readonly double[] observed;

    // By spell: its weighted time at risk.
    private readonly double[] exposures;

    // By subject: exp(η) before the event.
    private readonly double[] risks;

    // By bin: the sum of the risks, then of each column times the risk.
    private readonly double[] sums;
    private readonly int size;

    /// <param name="process">The data.</param>
    /// <param name="design">The subjects' columns.</param>
    /// <param name="weights">By subject; may be 0.</param>
    /// <param name="afterEvent">Null where the event does not change the intensity.</param>
    public IntensityLikelihood(
        CountingProcess process,
        IntensityDesign design,
        double[] weights,
        (double[] Shares, int[] Counts)? afterEvent
    )
    {
        this.process = process;
        this.design = design;
        this.weights = weights;
        Columns = afterEvent is null ? design.Columns : [.. design.Columns, new(EventSpells.CoefficientName, 0, 1, 1)];
        size = Columns.Count;
        Population = new(weights, new bool[weights.Length]);
        occurrences = process.OccurrencesByBin(weights);
        observed = new double[size];
        risks = new double[weights.Length];
        sums = new double[process.BinCount * (1 + size)];
        double Exposure(Spell spell, int place) =>
            weights[spell.Subject] * process.Exposure(place) * (afterEvent?.Shares[place] ?? 1);
        exposures = [.. process.Spells.Select(Exposure)];
        for (int subject = 0; subject < weights.Length; subject++)
        {
            ReadOnlySpan<double> row = design.Row(subject);
            for (int j = 0; j < row.Length; j++)
                observed[j] += weights[subject] * (process.Counts[subject] * row[j]);
            if (afterEvent is { Counts: var countsAfter })
                observed[^1] += weights[subject] * countsAfter[subject];
        }
    }

    public override string Name => "intensity";

    public override IReadOnlyList<DesignColumn> Columns { get; }

    public override IReadOnlyList<Extra> Extras => [];

    public override Population Population { get; }

    // A weight, a held-out weight and a count for each subject.
    public override long BytesPerFit => 3L * sizeof(double) * weights.Length;

    public override Objective CreateObjective(Batch batch) => new HostObjective(batch, this);

    /// <summary>None: <see cref="IntensityDesign"/> has left them out.</summary>
    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => [];

    public override FitResult Complete(FitResult result, Solution solution, Job job) => result;

    /// <summary>The maximum, by the engine's solver; null if there is no finite one.</summary>
    public Intensity? Maximise(double[]? start, bool withErrors, CancellationToken cancellation)
    {
        Solution? solution = size == 0 ? null : Solve(start ?? new double[size], withErrors, cancellation);
        if (solution is { Converged: false })
            return null;
        double[] parameters = solution?.Parameters ?? [];
        Accumulate(parameters);
        (double rate, double[] times, double[] jumps) = process.Baseline(weights, bin => sums[bin * (1 + size)]);
        return new([.. risks], rate, times, jumps)
        {
            AfterEvent = Ratio(parameters),
            Parameters = parameters,
            Coefficients = Describe(parameters, withErrors ? solution?.Information : null),
        };
    }

    private Solution Solve(double[] start, bool withErrors, CancellationToken cancellation)
    {
        using var job = new Job(new CpuBackend(1), null, cancellation);
        var plan = new FitPlan(start) { Tolerance = FitPlan.FineTolerance, WantsInformation = withErrors };
        var layout = ParameterLayout.Free(job.Workspace, this, Enumerable.Range(0, size));
        return new BatchRunner(job, this, new FitOptions()).Run(layout, default, [plan])[0][^1];
    }

    private Coefficient[] Describe(double[] parameters, Information? information)
    {
        double?[] errors = new double?[size];
        foreach ((int place, double[] row) in (information?.Covariance() ?? []).Index())
            errors[information!.Parameters[place]] = Math.Sqrt(row[place]);
        Coefficient OnOwnScale(DesignColumn column, int j) =>
            new(column.Name, parameters[j] / column.Scale)
            {
                StandardError = errors[j] / column.Scale,
                Mean = column.Mean,
                Scale = column.Scale,
            };
        return [.. Columns.Select(OnOwnScale)];
    }

    /// <summary>The factor by which the event multiplies the intensity.</summary>
    private double Ratio(double[] parameters) => size > design.Columns.Count ? Math.Exp(parameters[^1]) : 1;

    /// <summary>A spell's columns, and its risk.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Load(int place, double ratio, Span<double> columns)
    {
        Spell spell = process.Spells[place];
        ReadOnlySpan<double> row = design.Row(spell.Subject);
        for (int j = 0; j < row.Length; j++)
            columns[j] = row[j];
        if (columns.Length > row.Length)
            columns[row.Length] = spell.IsAfterEvent ? 1 : 0;
        return exposures[place] * risks[spell.Subject] * (spell.IsAfterEvent ? ratio : 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SetRisks(double[] parameters)
    {
        for (int subject = 0; subject < risks.Length; subject++)
        {
            ReadOnlySpan<double> row = design.Row(subject);
            double score = 0;
            for (int j = 0; j < row.Length; j++)
                score += row[j] * parameters[j];
            risks[subject] = weights[subject] > 0 ? Math.Exp(score) : 0;
        }
    }

    /// <summary>Sums backwards in time, so that spells that start at 0 are never subtracted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Accumulate(double[] parameters)
    {
        SetRisks(parameters);
        Array.Clear(sums);
        int width = 1 + size;
        double ratio = Ratio(parameters);
        double[] terms = new double[width];
        terms[0] = 1;
        for (int spell = 0; spell < exposures.Length; spell++)
        {
            int first = process.FirstBins[spell];
            int end = process.EndBins[spell];
            if (end <= first)
                continue;
            double risk = Load(spell, ratio, terms.AsSpan(1));
            for (int j = 0; j < width; j++)
            {
                sums[(end - 1) * width + j] += risk * terms[j];
                if (first > 0)
                    sums[(first - 1) * width + j] -= risk * terms[j];
            }
        }

        for (int k = sums.Length - 1; k >= width; k--)
            sums[k - width] += sums[k];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Loss(double[] parameters, double[] gradient)
    {
        Accumulate(parameters);
        double loss = 0;
        double total = Population.Subjects;
        for (int j = 0; j < size; j++)
        {
            loss -= observed[j] * parameters[j] / total;
            gradient[j] = -observed[j] / total;
        }
        for (int bin = 0; bin < occurrences.Length; bin++)
        {
            int at = bin * (1 + size);
            if (occurrences[bin] == 0)
                continue;
            loss += occurrences[bin] / total * Math.Log(sums[at] / total);
            for (int j = 0; j < size; j++)
                gradient[j] += occurrences[bin] / total * sums[at + 1 + j] / sums[at];
        }

        return loss;
    }

    /// <summary>Σ_spells expected·xx' − Σ_bins occurrences·x̄x̄', at the point of the last loss.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[][] Hessian(double[] parameters)
    {
        double[][] hessian = [.. Enumerable.Range(0, size).Select(_ => new double[size])];
        double[] cumulative = new double[occurrences.Length + 1];
        double[] columns = new double[size];
        for (int bin = 0; bin < occurrences.Length; bin++)
        {
            int at = bin * (1 + size);
            double mass = occurrences[bin] == 0 ? 0 : occurrences[bin] / Population.Subjects / sums[at];
            cumulative[bin + 1] = cumulative[bin] + mass;
            if (mass > 0)
                AddSquare(hessian, sums.AsSpan(at + 1, size), -mass / sums[at]);
        }

        double ratio = Ratio(parameters);
        for (int spell = 0; spell < exposures.Length; spell++)
        {
            double risk = Load(spell, ratio, columns);
            double mass = cumulative[process.EndBins[spell]] - cumulative[process.FirstBins[spell]];
            AddSquare(hessian, columns, risk * mass);
        }

        return hessian;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddSquare(double[][] matrix, ReadOnlySpan<double> vector, double factor)
    {
        for (int j = 0; j < vector.Length; j++)
        {
            for (int k = 0; k <= j; k++)
                matrix[j][k] += factor * vector[j] * vector[k];
        }
    }

    private sealed class HostObjective : DenseObjective
    {
        private readonly Batch batch;
        private readonly IntensityLikelihood likelihood;
        private double[] parameters = [];

        public HostObjective(Batch batch, IntensityLikelihood likelihood)
            : base(batch, likelihood.size)
        {
            this.batch = batch;
            this.likelihood = likelihood;
        }

        public override void Evaluate(FitList fits)
        {
            parameters = batch.Workspace.Download(batch.Parameters[0], likelihood.size);
            double[] gradient = new double[parameters.Length];
            batch.Workspace.Upload(batch.Status[0] + Status.Loss, [likelihood.Loss(parameters, gradient)]);
            batch.Workspace.Upload(batch.Gradient[0], gradient);
        }

        protected override void ComputeHessians(FitList fits) =>
            batch.Workspace.Upload(Hessians, likelihood.Hessian(parameters));
    }
}
