namespace GpuSurv.Kernels;

/// <summary>For each fit, one row of the profile's Hessian that is yet to be filled.</summary>
internal struct HessianRow
{
    /// <summary>The design matrix.</summary>
    public required DoubleRows Columns;

    /// <summary>For each fit, the columns behind its working set.</summary>
    public required IntRows Members;

    /// <summary>
    /// How many rows lie between the known ones and this one. It must not come last: calling a method of a field that
    /// ends in padding makes ILGPU copy the whole kernel to local memory.
    /// </summary>
    public required int Filled;

    /// <summary>As <see cref="WorkingSets.Known"/>.</summary>
    public required Ints Known;

    /// <summary>The row's place in a fit's working set.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly int Place<T, V>(T team, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Get(Known, fit) + Filled;

    [MethodImpl(AggressiveInlining)]
    public readonly int ColumnNumber<T, V>(T team, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Get(Members[fit], Place<T, V>(team, fit));
}

/// <summary>After a product: the derivative of the segments' residuals along the same change.</summary>
internal struct StepResponseKernel : IKernel
{
    public required StepArrays Arrays;

    /// <summary>For each fit, by row of the design.</summary>
    public required DoubleRows Responses;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepState state = Arrays.StateOf<T, V>(team, item);
        Doubles responses = DesignOrder.Staging(state, Responses[state.Fit]);
        for (int i = team.Member; i < state.Data.SegmentCount; i += team.Lanes)
        {
            // A residual is Σ slope·span, and both factors change.
            V sum = 0;
            for (int stretch = 0; stretch < state.Data.Stretches; stretch++)
            {
                V slopeChange = StepSums.OfRow<T, V>(team, state.Data, state.Changes[stretch], i);
                V slope = StepSums.OfRow<T, V>(team, state.Data, state.Slopes[stretch], i);
                sum += slopeChange * team.Load(state.Spans[stretch], i);
                sum += slope * team.Load(state.Moves[stretch], i);
            }

            team.Store(responses, i, sum);
        }

        DesignOrder.Send<T, V>(team, state, Responses[state.Fit]);
    }
}

/// <summary>
/// The products of a fit's responses with the columns of its working set, up to a row's place, make that row and column
/// of its Hessian. An item is one of those products.
/// </summary>
internal struct HessianRowKernel : IKernel
{
    public required FitList Fits;
    public required HessianRow Row;
    public required DoubleRows Responses;

    /// <summary>Of the design; padded.</summary>
    public required int RowCount;
    public required WorkingSets Sets;

    /// <summary>Each fit has this many items, of which those beyond its row's place do nothing.</summary>
    public required int LargestSet;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Fits.Fits, item / LargestSet);
        int place = Row.Place<T, V>(team, fit);
        int other = item % LargestSet;
        int rows = other <= place ? RowCount : 0;
        Doubles responses = Responses[fit];
        Doubles column = Row.Columns[team.Get(Row.Members[fit], Math.Min(other, place))];
        V sum = 0;
        for (int i = team.Member; i < rows; i += team.Lanes)
            sum = V.MultiplyAdd(team.Load(column, i), team.Load(responses, i), sum);
        double cell = team.SumLanes(sum);
        if (team.Member == 0 && other <= place)
        {
            team.Set(Sets.Hessian(fit)[place], other, cell);
            team.Set(Sets.Hessian(fit)[other], place, cell);
        }
    }
}
