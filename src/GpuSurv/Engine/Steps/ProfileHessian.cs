using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The Hessian of the profile loss at a batch's last solutions, with the zero jumps held at zero. A row is the
/// derivative of the gradient along one coefficient, while the jumps respond so as to stay optimal.
/// </summary>
/// <param name="batch">The solved fits.</param>
/// <param name="iterations">Finds most responses.</param>
/// <param name="directWork">Finds the rest; asked for only if there are any.</param>
internal sealed class ProfileHessian(StepBatch batch, ConjugateGradients iterations, Func<DirectWork> directWork)
{
    // What is left of a response's squared remainder. The Hessian's error is of that order.
    private const double PreciseShare = 1e-9;
    private const double RoughShare = 1e-4;

    // A response that would empty a jump within so small a change of a coefficient is taken for a kink.
    private const double KinkDistance = 1e-5;

    // The cells of the factors that the host holds at once for a device. They take about 64 MB.
    private const long MostFactorCells = 1 << 24;

    private readonly Workspace workspace = batch.Workspace;
    private readonly DoubleRows responses = batch.Workspace.NewRows(batch.FitCount, batch.Problem.SegmentCount);

    // The fits that have a row to fill, all their baselines, and those again by how they respond.
    private readonly FitSubset filling = new(batch.Workspace, batch.FitCount);
    private readonly FitSubset responding = batch.NewSubset();
    private readonly FitSubset iterative = batch.NewSubset();
    private readonly FitSubset direct = batch.NewSubset();

    // By baseline, for a group of fits at a time. Spare ones keep their memory for the next group.
    private readonly Dictionary<int, DirectResponse> factors = [];
    private readonly Queue<DirectResponse> spareFactors = [];

    /// <param name="fits">Those whose working sets need rows.</param>
    /// <param name="request">Their working sets as columns of its matrix, and where the rows go.</param>
    /// <param name="precise">Whether a fit's Hessian is for more than steering.</param>
    public void Fill(int[] fits, in GramProduct request, Func<int, bool> precise)
    {
        int[] newRows = NewRows(request.Sets);
        ChooseSets(fits, precise);
        DropFactors();
        FillRows(Array.FindAll(fits, fit => !batch.BaselinesOf([fit]).Any(batch.IsDirect)), newRows, request);

        // Baselines whose iterations fall short turn direct, and their fits have their rows filled again.
        foreach (int[] group in Groups(fits))
        {
            DropFactors();
            while (FactoriseMore(group) is { Length: > 0 } changed)
                FillRows(changed, newRows, request);
        }
    }

    /// <summary>
    /// For the first fit: the derivatives of the segments' residuals and of the gradient by the jumps, along a change
    /// of the jumps and of one column's coefficient.
    /// </summary>
    public (double[] Residuals, double[] Gradient) Derivatives(double[] change, Doubles? column)
    {
        StepProblem problem = batch.Problem;
        double[] ChangeIn(int s) => [0, .. change.AsSpan(problem.Offsets[s] + 1, problem.ByStratum[s].Grid.Count)];
        StepState state = batch.StateOfFit(0);
        workspace.Upload(state.Step, problem.Tables.JoinByNode(ChangeIn));
        List(responding, batch.BaselinesOf([0]));
        using Workspace scope = workspace.Scope();
        Ints zero = scope.NewInts(1);
        var onlyColumn = new HessianRow
        {
            Columns = new(column ?? default, 0),
            Members = new(zero, 0),
            Known = zero,
            Filled = 0,
        };
        Multiply(onlyColumn, hasColumn: column is not null, clearsStep: false);
        WriteResponses();
        return (workspace.Download(responses[0], problem.SegmentCount), SumsOverRiskSets(state));
    }

    private static void List(FitSubset subset, ReadOnlySpan<int> members)
    {
        subset.Clear();
        foreach (int member in members)
            subset.Add(member);
    }

    /// <summary>By fit, how many rows its Hessian lacks.</summary>
    private int[] NewRows(in WorkingSets sets)
    {
        int[] sizes = new int[batch.FitCount];
        int[] known = new int[batch.FitCount];
        workspace.Download(sets.Sizes, sizes);
        workspace.Download(sets.Known, known);
        return [.. sizes.Zip(known, (size, rows) => size - rows)];
    }

    /// <summary>Makes each baseline's set its positive jumps, and orders it to respond from then on.</summary>
    private void ChooseSets(int[] fits, Func<int, bool> precise)
    {
        int[] baselines = batch.BaselinesOf(fits);
        foreach (int baseline in baselines)
        {
            Span<double> orders = batch.OrdersOf(baseline);
            orders.Clear();
            orders[StepOrder.Threshold] = double.MaxValue;
            orders[StepOrder.Cautious] = batch.Problem.MayBeSingular ? 1 : 0;
            orders[StepOrder.LargestDirect] = batch.Controls[baseline].LargestDirect;
            orders[StepOrder.GoalShare] = precise(batch.FitOf(baseline)) ? PreciseShare : RoughShare;
        }

        List(responding, baselines);
        batch.Focus(baselines);
        batch.SendOrders();
        batch.ChooseSets(responding);
        batch.ReadStatus();
        foreach (int baseline in baselines)
            batch.OrdersOf(baseline)[StepOrder.Round] = StepOrder.ResponseRound;
        batch.SendOrders();
    }

    /// <summary>
    /// The fits with direct baselines, in groups that share their launches. On the CPU each is alone, and stays in the
    /// cache.
    /// </summary>
    private List<int[]> Groups(int[] fits)
    {
        long mostCells = workspace is DeviceWorkspace ? MostFactorCells : 0;
        List<int[]> groups = [];
        List<int> group = [];
        long cells = 0;
        foreach (int fit in fits)
        {
            int[] factorised = Array.FindAll(batch.BaselinesOf([fit]), batch.IsDirect);
            if (factorised.Length == 0)
                continue;
            group.Add(fit);
            cells += factorised.Sum(baseline => (long)batch.SetSize(baseline) * batch.SetSize(baseline));
            if (cells < mostCells)
                continue;
            groups.Add([.. group]);
            group.Clear();
            cells = 0;
        }

        return [.. groups, [.. group]];
    }

    private void DropFactors()
    {
        foreach (DirectResponse factor in factors.Values)
            spareFactors.Enqueue(factor);
        factors.Clear();
    }

    /// <summary>
    /// Factorises some fits' direct baselines that have no factor yet, and returns the fits that had any.
    /// </summary>
    private int[] FactoriseMore(int[] fits)
    {
        List<int> lacking =
        [
            .. batch.BaselinesOf(fits).Where(each => batch.IsDirect(each) && !factors.ContainsKey(each)),
        ];
        foreach (int baseline in lacking)
            factors[baseline] = spareFactors.TryDequeue(out DirectResponse? spare) ? spare : new();
        if (lacking.Count > 0)
            directWork().Factorise(lacking, factors);
        return [.. lacking.Select(batch.FitOf).Distinct()];
    }

    private void FillRows(int[] fits, int[] newRows, in GramProduct request)
    {
        int mostRows = fits.Length == 0 ? 0 : fits.Max(fit => newRows[fit]);
        for (int filled = 0; filled < mostRows; filled++)
        {
            List(filling, Array.FindAll(fits, fit => filled < newRows[fit]));
            List(responding, batch.BaselinesOf(filling.Fits));
            var row = new HessianRow
            {
                Columns = request.Matrix.Columns,
                Members = request.Sets.Parameters,
                Known = request.Sets.Known,
                Filled = filled,
            };

            // With no step, the product is the right side of the equations that the response solves.
            Multiply(row, hasColumn: true, clearsStep: true);
            Respond();
            Multiply(row, hasColumn: true, clearsStep: false);
            WriteResponses();
            var kernel = new HessianRowKernel
            {
                Fits = filling.Send(),
                Row = row,
                Responses = responses,
                RowCount = request.Matrix.RowCount,
                Sets = request.Sets,
                LargestSet = request.LargestSet,
            };
            workspace.Run(kernel, filling.Count * request.LargestSet, request.Matrix.RowCount);
        }
    }

    /// <summary>Leaves each baseline's response as its step.</summary>
    private void Respond()
    {
        iterative.Clear();
        direct.Clear();
        foreach (int baseline in responding.Fits)
            (factors.ContainsKey(baseline) ? direct : iterative).Add(baseline);
        if (iterative.Count > 0)
            RespondIteratively();
        if (direct.Count == 0)
            return;

        // Beginning to iterate turns the last product into the equations' right side.
        batch.Iterate(direct, begins: true, mostProducts: 0);
        directWork().Respond([.. direct.Fits], factors);
    }

    private void RespondIteratively()
    {
        batch.Focus(iterative.Fits);
        iterations.Solve(iterative);
        foreach (int baseline in iterative.Fits)
        {
            bool isNearBound = batch.StatusOf(baseline)[StepStatus.FeasibleLength] < KinkDistance;
            if (!iterations.ReachedGoal(baseline) || (batch.Problem.MayBeSingular && isNearBound))
                batch.Controls[baseline].GoDirect();
        }
    }

    private void Multiply(in HessianRow row, bool hasColumn, bool clearsStep)
    {
        var kernel = new StepProductKernel
        {
            Arrays = batch.For(responding),
            OfStep = 1,
            ClearsStep = clearsStep ? 1 : 0,
            HasColumn = hasColumn ? 1 : 0,
            Row = row,
        };
        workspace.Run(kernel, responding.Count, batch.ProductCost);
    }

    private void WriteResponses()
    {
        var kernel = new StepResponseKernel { Arrays = batch.For(responding), Responses = responses };
        workspace.Run(kernel, responding.Count, batch.ProductCost);
    }

    /// <summary>What <see cref="StepSums.At"/> reads, for every jump of a fit.</summary>
    private double[] SumsOverRiskSets(in StepState fit)
    {
        StepTables tables = batch.Problem.Tables;
        double[] sums = workspace.Download(fit.RiskSums, tables.Rows.EndCount);
        int[] endsFrom = new int[tables.Rows.NodeCount];
        workspace.Download(tables.Rows.EndsFrom, endsFrom);
        double[] byNode = new double[endsFrom.Length];
        foreach (StratumPlace place in tables.Places)
        {
            for (int node = place.FirstNode; node < place.FirstNode + place.NodeCount; node++)
                byNode[node] = sums[place.FirstEnd + endsFrom[node]];
        }

        return batch.ByNode(byNode);
    }
}
