namespace GpuSurv;

internal sealed partial class StepSolver
{
    // The Hessian's error is of the order of the squared remainder.
    private const double ResponseShare = 1e-9;
    private const double RoughResponseShare = 1e-4;

    // A response that would empty a jump within so small a change of a coefficient is taken for a kink.
    private const double KinkRoom = 1e-5;

    private IntRows? members;

    /// <summary>
    /// The Hessian of the profile loss at the last solutions, with the zero jumps held at zero. A row is the derivative
    /// of the gradient along one coefficient, while the jumps respond so as to stay optimal.
    /// </summary>
    /// <param name="fits">Those whose working sets need rows.</param>
    /// <param name="sets">Where the rows go.</param>
    /// <param name="matrix">The design.</param>
    /// <param name="columnOf">The design's column for a fit and a coefficient.</param>
    /// <param name="precise">Whether a fit's Hessian is for more than steering.</param>
    public void ProfileHessians(
        int[] fits,
        in WorkingSets sets,
        DoubleRows matrix,
        Func<int, int, int> columnOf,
        Func<int, bool> precise
    )
    {
        int count = controls.Length;
        int stride = (int)sets.Parameters.Stride;
        int[] sizes = new int[count];
        int[] known = new int[count];
        int[] columns = new int[count * stride];
        workspace.Download(sets.Sizes, sizes);
        workspace.Download(sets.Known, known);
        workspace.Download(sets.Parameters.Start, columns);
        directed.Clear();
        foreach (int fit in fits)
        {
            for (int place = 0; place < sizes[fit]; place++)
                columns[fit * stride + place] = columnOf(fit, columns[fit * stride + place]);
            OrdersOf(fit).Clear();
            OrdersOf(fit)[StepSignal.Threshold] = double.MaxValue;
            OrdersOf(fit)[StepSignal.Cautious] = problem.MayBeSingular ? 1 : 0;
            OrdersOf(fit)[StepSignal.LargestDirect] = controls[fit].LargestDirect;
            directed.Add(fit);
        }

        members ??= new(workspace.NewInts(columns.Length), stride);
        workspace.Upload(members.Value.Start, columns);
        workspace.Upload(State.Orders.Start, orders);
        workspace.Run(new StepSetKernel { State = For(directed) }, directed.Count, PassCost);
        Read();
        var response = new StepResponseKernel
        {
            State = State,
            Columns = matrix,
            Members = members.Value,
            Sets = sets,
        };
        void FillRows(int[] group, Action solve)
        {
            for (int row = 0; ; row++)
            {
                directed.Clear();
                foreach (int fit in group.Where(fit => known[fit] + row < sizes[fit]))
                {
                    directed.Add(fit);
                    Span<double> order = OrdersOf(fit);
                    int place = known[fit] + row;
                    order[StepSignal.Round] = StepSignal.Response;
                    order[StepSignal.Place] = place;
                    order[StepSignal.Column] = columns[fit * stride + place];
                }

                if (directed.Count == 0)
                    return;
                workspace.Upload(State.Orders.Start, orders);
                Multiply(directed, ofStep: true, matrix, clears: true);
                solve();
                Multiply(directed, ofStep: true, matrix);
                workspace.Run(response with { State = For(directed) }, directed.Count, PassCost);
            }
        }

        // Fits whose iterations fall short turn direct, and have their rows filled again.
        FillRows(Array.FindAll(fits, fit => !IsDirect(fit)), () => RespondIteratively(precise));
        foreach (int fit in fits.Where(IsDirect))
        {
            Direct.Factorise(fit, SetSize(fit));
            FillRows([fit], () => RespondDirectly(fit));
        }
    }

    /// <summary>
    /// For the first fit: the derivatives of the segments' residuals and of the gradient by the jumps, along a change
    /// of the jumps and of one column's coefficient.
    /// </summary>
    public (double[] Residuals, double[] Gradient) Derivatives(double[] change, Doubles? column)
    {
        directed.Clear();
        directed.Add(0);
        OrdersOf(0).Clear();
        OrdersOf(0)[StepSignal.Place] = -1;
        workspace.Upload(State.Orders.Start, orders);
        workspace.Upload(State.Step(0), change);
        Multiply(directed, ofStep: true, column is { } values ? new DoubleRows(values, 0) : null);
        workspace.Run(
            new StepResponseKernel
            {
                State = For(directed),
                Columns = default,
                Members = default,
                Sets = default,
            },
            1,
            PassCost
        );
        double[] sums = workspace.Download(State.RiskSums[0], State.Data.EndCount + 1);
        int[] places = new int[problem.NodeCount];
        workspace.Download(State.Data.EndsFrom, places);
        return (
            workspace.Download(State.Ends[0], State.Data.SegmentCount),
            Array.ConvertAll(places, place => sums[place])
        );
    }

    private void RespondIteratively(Func<int, bool> precise)
    {
        double[] wanted = new double[controls.Length];
        ConjugateGradients((fit, norm) => wanted[fit] = norm * (precise(fit) ? ResponseShare : RoughResponseShare));
        foreach (int fit in directed.Fits)
        {
            if (
                !(StatusOf(fit)[StepSignal.Norm] <= wanted[fit])
                || (problem.MayBeSingular && StatusOf(fit)[StepSignal.Room] < KinkRoom)
            )
            {
                controls[fit].GoDirect();
            }
        }
    }

    private void RespondDirectly(int fit)
    {
        // The first iteration turns the last product into the equations' right side.
        workspace.Run(new StepIterateKernel { State = For(directed), Begins = 1 }, 1, problem.NodeCount);
        Direct.Respond(fit);
    }
}
