using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Proportional intensities with the baseline profiled out: Σ w·count·η − Σ_bins occurrences·log(sum of the risks).
/// That is Cox's partial likelihood with Breslow's ties, and with one bin it is Poisson regression. It serves one set
/// of frequencies, on the host.
/// </summary>
internal sealed class IntensityLikelihood : Likelihood
{
    private readonly CountingProcess process;
    private readonly IntensityDesign design;
    private readonly double[] frequencies;
    private readonly double[] occurrences;
    private readonly double[] observed;
    private readonly double[] exposures;
    private readonly double[] risks;

    // By bin: the sum of the risks, then of each column times the risk.
    private readonly double[] sums;
    private readonly int size;

    /// <param name="process">The data.</param>
    /// <param name="design">The subjects' columns.</param>
    /// <param name="frequencies">By subject; may be 0.</param>
    /// <param name="afterEvent">Null where the event does not change the intensity.</param>
    public IntensityLikelihood(
        CountingProcess process,
        IntensityDesign design,
        double[] frequencies,
        (double[] Shares, int[] Counts)? afterEvent
    )
    {
        this.process = process;
        this.design = design;
        this.frequencies = frequencies;
        Columns = afterEvent is null ? design.Columns : [.. design.Columns, new(EventSpells.CoefficientName, 0, 1, 1)];
        size = Columns.Count;
        Population = new(frequencies, new bool[frequencies.Length]);
        occurrences = process.OccurrencesByBin(frequencies);
        observed = new double[size];
        risks = new double[frequencies.Length];
        sums = new double[process.BinCount * (1 + size)];
        exposures =
        [
            .. process.Spells.Select(
                (spell, s) => frequencies[spell.Subject] * process.Exposure(s) * (afterEvent?.Shares[s] ?? 1)
            ),
        ];
        for (int i = 0; i < frequencies.Length; i++)
        {
            ReadOnlySpan<double> row = design.Row(i);
            for (int j = 0; j < size; j++)
            {
                observed[j] +=
                    frequencies[i] * (j < row.Length ? process.Counts[i] * row[j] : afterEvent!.Value.Counts[i]);
            }
        }
    }

    public override string Name => "intensity";

    public override IReadOnlyList<DesignColumn> Columns { get; }

    public override IReadOnlyList<Extra> Extras => [];

    public override Population Population { get; }

    public override long BytesPerFit => 3L * sizeof(double) * frequencies.Length;

    public override Objective CreateObjective(Batch batch) => new HostObjective(batch, this);

    /// <summary>None: <see cref="IntensityDesign"/> has left them out.</summary>
    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => [];

    public override FitResult Complete(FitResult result, Solution solution, Job job) => result;

    /// <summary>The maximum, by the engine's solver; null if there is no finite one.</summary>
    public Intensity? Maximise(double[]? start, bool withErrors, CancellationToken cancellation)
    {
        double[] parameters = start ?? new double[size];
        double?[] errors = new double?[size];
        if (size > 0)
        {
            using var job = new Job(new CpuBackend(1), null, cancellation);
            var plan = new FitPlan(parameters) { Tolerance = FitPlan.FineTolerance, WantsInformation = withErrors };
            Solution solution = new BatchRunner(job, this, new FitOptions()).Run(
                ParameterLayout.Free(job.Workspace, this, Enumerable.Range(0, size)),
                default,
                [plan]
            )[0][^1];
            if (!solution.Converged)
                return null;
            parameters = solution.Parameters;
            if (withErrors && solution.Information is { } information)
            {
                foreach (var (place, row) in information.Covariance().Index())
                    errors[information.Parameters[place]] = Math.Sqrt(row[place]);
            }
        }

        Accumulate(parameters);
        (double rate, double[] times, double[] jumps) = process.Baseline(frequencies, bin => sums[bin * (1 + size)]);
        return new([.. risks], rate, times, jumps)
        {
            AfterEvent = Ratio(parameters),
            Parameters = parameters,
            Coefficients =
            [
                .. Columns.Select(
                    (column, j) =>
                        new Coefficient(column.Name, parameters[j] / column.Scale)
                        {
                            StandardError = errors[j] / column.Scale,
                            Mean = column.Mean,
                            Scale = column.Scale,
                        }
                ),
            ],
        };
    }

    private double Ratio(double[] parameters) => size > design.Columns.Count ? Math.Exp(parameters[^1]) : 1;

    /// <summary>A spell's columns, and its risk.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Load(int s, double ratio, Span<double> columns)
    {
        Spell spell = process.Spells[s];
        ReadOnlySpan<double> row = design.Row(spell.Subject);
        for (int j = 0; j < columns.Length; j++)
        {
            columns[j] =
                j < row.Length ? row[j]
                : spell.IsAfterEvent ? 1
                : 0;
        }
        return exposures[s] * risks[spell.Subject] * (spell.IsAfterEvent ? ratio : 1);
    }

    /// <summary>Sums backwards in time, so that spells that start at 0 are never subtracted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Accumulate(double[] parameters)
    {
        for (int i = 0; i < risks.Length; i++)
        {
            ReadOnlySpan<double> row = design.Row(i);
            double score = 0;
            for (int j = 0; j < row.Length; j++)
                score += row[j] * parameters[j];
            risks[i] = frequencies[i] > 0 ? Math.Exp(score) : 0;
        }

        Array.Clear(sums);
        int width = 1 + size;
        double ratio = Ratio(parameters);
        double[] terms = new double[width];
        terms[0] = 1;
        for (int s = 0; s < exposures.Length; s++)
        {
            int first = process.FirstBins[s];
            int end = process.EndBins[s];
            double risk = Load(s, ratio, terms.AsSpan(1));
            for (int j = 0; end > first && j < width; j++)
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
            loss = loss - observed[j] * parameters[j] / total;
            gradient[j] = -observed[j] / total;
        }
        for (int bin = 0, at = 0; bin < occurrences.Length; bin++, at += 1 + size)
        {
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
        for (int bin = 0, at = 0; bin < occurrences.Length; bin++, at += 1 + size)
        {
            double mass = occurrences[bin] == 0 ? 0 : occurrences[bin] / Population.Subjects / sums[at];
            cumulative[bin + 1] = cumulative[bin] + mass;
            if (mass > 0)
                AddSquare(hessian, sums.AsSpan(at + 1, size), -mass / sums[at]);
        }

        double ratio = Ratio(parameters);
        for (int s = 0; s < exposures.Length; s++)
        {
            AddSquare(
                hessian,
                columns,
                Load(s, ratio, columns) * (cumulative[process.EndBins[s]] - cumulative[process.FirstBins[s]])
            );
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
