using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The memory of a wave of fits, and the launches on it. A baseline is the step function of one fit in one stratum, and
/// is numbered as <see cref="StepArrays"/> says.
/// </summary>
internal sealed class StepBatch
{
    // The rough multiply-adds of a product for each segment, and how many products cost as much as a scoring.
    private const long ProductCostPerSegment = 60;
    private const int ProductsPerScoring = 5;

    private readonly double[] orders;
    private readonly double[] status;
    private readonly CancellationToken cancellation;

    private StepArrays arrays;

    // Orders and statuses pass between the host and the back end for these baselines only.
    private int firstInFocus;
    private int countInFocus;

    /// <param name="workspace">Holds the working arrays.</param>
    /// <param name="problem">The rows.</param>
    /// <param name="fits">How many.</param>
    /// <param name="predictor">The fits' linear predictors, if they are shared with another batch.</param>
    /// <param name="cancellation">Checked whenever the status is read.</param>
    public StepBatch(
        Workspace workspace,
        StepProblem problem,
        int fits,
        DoubleRows? predictor,
        CancellationToken cancellation
    )
    {
        Workspace = workspace;
        Problem = problem;
        FitCount = fits;
        this.cancellation = cancellation;
        StepRows data = problem.Tables.Rows;
        MemoryBudget.Require(
            fits * problem.BytesPerFit,
            $"A step function over {problem.SegmentCount:N0} rows",
            "Use fewer rows."
        );
        orders = new double[BaselineCount * StepOrder.Count];
        status = new double[BaselineCount * StepStatus.Count];
        arrays = new StepArrays
        {
            Data = data,
            StratumCount = problem.StratumCount,
            Places = problem.Tables.PlaceTable,
            Baselines = default,
            Orders = new(workspace.NewDoubles(orders.Length), StepOrder.Count),
            Status = new(workspace.NewDoubles(status.Length), StepStatus.Count),
            Predictor = predictor ?? workspace.NewRows(fits, problem.SegmentCount),
            Residuals = workspace.NewRows(fits, problem.SegmentCount),
            ByNode = workspace.NewRows((long)fits * StepState.NodeArrays, data.NodeCount),
            ByRow = workspace.NewRows((long)fits * StepState.RowArrays, data.RowCount),
            BySegment = workspace.NewRows((long)fits * StepState.SegmentArrays, data.SegmentCount),
            Ends = workspace.NewRows(fits, problem.Tables.EndsPerSegment * data.SegmentCount),
            RiskSums = workspace.NewRows(fits, data.EndCount),
            Sets = workspace.NewIntRows(fits, data.NodeCount),
        };
        ProductCost = ProductCostPerSegment * data.SegmentCount / problem.StratumCount;
        LargestProductCost = ProductCostPerSegment * problem.Tables.Places.Max(place => place.SegmentCount);
        bool mayFactorise = problem.Condition != StepCondition.Window;
        Controls = new StepControl[BaselineCount];
        for (int baseline = 0; baseline < Controls.Length; baseline++)
            Controls[baseline] = new(PlaceOf(baseline).SegmentCount, problem.MayBeSingular, mayFactorise);
    }

    public Workspace Workspace { get; }

    public StepProblem Problem { get; }

    public int FitCount { get; }

    public int BaselineCount => FitCount * Problem.StratumCount;

    /// <summary>By baseline.</summary>
    public StepControl[] Controls { get; }

    /// <summary>For each fit, by row of the design.</summary>
    public DoubleRows Predictor => arrays.Predictor;

    /// <summary>The loss's derivative by each linear predictor.</summary>
    public DoubleRows Residuals => arrays.Residuals;

    /// <summary>The rough multiply-adds of one product for a baseline.</summary>
    public long ProductCost { get; }

    /// <summary>The same for the largest stratum.</summary>
    public long LargestProductCost { get; }

    public int FitOf(int baseline) => baseline / Problem.StratumCount;

    public StratumRows RowsOf(int baseline) => Problem.ByStratum[baseline % Problem.StratumCount];

    public int[] BaselinesOf(ReadOnlySpan<int> fits)
    {
        int strata = Problem.StratumCount;
        int[] baselines = new int[fits.Length * strata];
        for (int place = 0; place < baselines.Length; place++)
            baselines[place] = fits[place / strata] * strata + place % strata;
        return baselines;
    }

    public ReadOnlySpan<StepControl> ControlsOf(int fit) =>
        Controls.AsSpan(fit * Problem.StratumCount, Problem.StratumCount);

    public StepState StateOf(int baseline) => arrays.StateOf(FitOf(baseline), PlaceOf(baseline));

    /// <summary>A fit's arrays over all strata, which are laid out as <see cref="StepTables.Places"/> says.</summary>
    public StepState StateOfFit(int fit) => arrays.StateOf(fit, Problem.Tables.Places[0]);

    public FitSubset NewSubset() => new(Workspace, BaselineCount);

    /// <summary>For a launch. They are large and launches many, so they are not copied here.</summary>
    public ref readonly StepArrays For(FitSubset baselines)
    {
        arrays.Baselines = baselines.Send();
        return ref arrays;
    }

    public Span<double> OrdersOf(int baseline) => orders.AsSpan(baseline * StepOrder.Count, StepOrder.Count);

    /// <summary>As last read.</summary>
    public ReadOnlySpan<double> StatusOf(int baseline) => status.AsSpan(baseline * StepStatus.Count, StepStatus.Count);

    public int SetSize(int baseline) => (int)StatusOf(baseline)[StepStatus.SetSize];

    /// <summary>Whether the equations over a baseline's present set are to be factorised on the host.</summary>
    public bool IsDirect(int baseline) =>
        Controls[baseline].LargestDirect > 0 && SetSize(baseline) <= Controls[baseline].LargestDirect;

    /// <summary>Names the baselines whose orders are sent, and whose statuses are read, from now on.</summary>
    public void Focus(ReadOnlySpan<int> baselines)
    {
        int first = BaselineCount;
        int end = 0;
        foreach (int baseline in baselines)
        {
            first = Math.Min(first, baseline);
            end = Math.Max(end, baseline + 1);
        }

        firstInFocus = first;
        countInFocus = Math.Max(0, end - first);
    }

    public void SendOrders() =>
        Workspace.Upload(
            arrays.Orders[firstInFocus],
            orders.AsSpan(firstInFocus * StepOrder.Count, countInFocus * StepOrder.Count)
        );

    public void ReadStatus()
    {
        cancellation.ThrowIfCancellationRequested();
        Workspace.Download(
            arrays.Status[firstInFocus],
            status.AsSpan(firstInFocus * StepStatus.Count, countInFocus * StepStatus.Count)
        );
    }

    public void Score(FitSubset baselines)
    {
        var kernel = new StepScoreKernel { Arrays = For(baselines) };
        Workspace.Run(kernel, baselines.Count, ProductsPerScoring * ProductCost);
    }

    public void ChooseSets(FitSubset baselines) =>
        Workspace.Run(new StepSetKernel { Arrays = For(baselines) }, baselines.Count, ProductCost);

    /// <summary>The Hessian's product with the step, or with the search direction.</summary>
    /// <param name="baselines">The list.</param>
    /// <param name="ofStep">Which of the two.</param>
    /// <param name="count">How many baselines, from the list's first; by default all.</param>
    public void Multiply(FitSubset baselines, bool ofStep, int? count = null)
    {
        var kernel = new StepProductKernel { Arrays = For(baselines), OfStep = ofStep ? 1 : 0 };
        Workspace.Run(kernel, count ?? baselines.Count, ProductCost);
    }

    /// <summary>Begins or continues conjugate gradients, for at most so many more products.</summary>
    public void Iterate(FitSubset baselines, bool begins, int mostProducts)
    {
        var kernel = new StepIterateKernel
        {
            Arrays = For(baselines),
            Begins = begins ? 1 : 0,
            MostProducts = mostProducts,
        };
        Workspace.Run(kernel, baselines.Count, (1 + mostProducts) * ProductCost);
    }

    /// <summary>Reads one of a fit's arrays by node, and numbers the nodes as <see cref="StepProblem"/> does.</summary>
    public double[] DownloadByNode(Doubles array) => ByNode(Workspace.Download(array, arrays.Data.NodeCount));

    /// <summary>From the back end's layout of the nodes to that of <see cref="StepProblem"/>.</summary>
    public double[] ByNode(double[] padded)
    {
        double[] values = new double[Problem.NodeCount];
        foreach ((StratumRows rows, StratumPlace place) in Problem.ByStratum.Zip(Problem.Tables.Places))
            Array.Copy(padded, place.FirstNode + 1, values, rows.EarlierJumps + 1, rows.Grid.Count);
        return values;
    }

    /// <summary>Reads one of a fit's arrays by row, in the order of the problem's rows.</summary>
    public double[] DownloadByRow(Doubles array) =>
        Reorder(
            Workspace.Download(array, arrays.Data.RowCount),
            Problem.Count,
            rows => rows.Positions,
            p => p.FirstRow
        );

    /// <summary>Reads one of a fit's arrays by segment, in the order of the design's rows.</summary>
    public double[] DownloadBySegment(Doubles array)
    {
        double[] padded = Workspace.Download(array, arrays.Data.SegmentCount);
        return Reorder(padded, Problem.SegmentCount, rows => rows.DesignRows, place => place.FirstSegment);
    }

    private StratumPlace PlaceOf(int baseline) => Problem.Tables.Places[baseline % Problem.StratumCount];

    private double[] Reorder(
        double[] padded,
        int count,
        Func<StratumRows, int[]> targets,
        Func<StratumPlace, int> start
    )
    {
        double[] values = new double[count];
        foreach ((StratumRows rows, StratumPlace place) in Problem.ByStratum.Zip(Problem.Tables.Places))
        {
            int next = start(place);
            foreach (int target in targets(rows))
                values[target] = padded[next++];
        }

        return values;
    }
}
