using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>
/// Sums and maxima over a group's threads, in a fixed order, through a shared array with a place for each thread. They
/// fold the values into eight, then one: three barriers, and no barrier inside a loop.
/// </summary>
internal static class GroupReduction
{
    private static int Folded => Math.Min(8, Group.DimX);

    public static S Sum<S>(ArrayView<S> shared, S value)
        where S : unmanaged, ILanes<S>, IScalar<S>
    {
        Publish(shared, value);
        if (Group.IdxX < Folded)
        {
            for (int other = Group.IdxX + Folded; other < Group.DimX; other += Folded)
                value += shared[other];
            shared[Group.IdxX] = value;
        }

        Group.Barrier();
        S total = shared[0];
        for (int other = 1; other < Folded; other++)
            total += shared[other];
        return total;
    }

    /// <summary>A NaN may be dropped.</summary>
    public static S Max<S>(ArrayView<S> shared, S value)
        where S : unmanaged, ILanes<S>, IScalar<S>
    {
        Publish(shared, value);
        if (Group.IdxX < Folded)
        {
            for (int other = Group.IdxX + Folded; other < Group.DimX; other += Folded)
                value = S.Max(value, shared[other]);
            shared[Group.IdxX] = value;
        }

        Group.Barrier();
        S largest = shared[0];
        for (int other = 1; other < Folded; other++)
            largest = S.Max(largest, shared[other]);
        return largest;
    }

    /// <summary>The sum over the threads before this one.</summary>
    public static S SumBefore<S>(ArrayView<S> shared, S value, out S total)
        where S : unmanaged, ILanes<S>, IScalar<S>
    {
        Publish(shared, value);
        S before = 0;
        S all = 0;
        for (int other = 0; other < Group.DimX; other++)
        {
            if (other == Group.IdxX)
                before = all;
            all += shared[other];
        }

        total = all;
        return before;
    }

    private static void Publish<S>(ArrayView<S> shared, S value)
        where S : unmanaged
    {
        Group.Barrier();
        shared[Group.IdxX] = value;
        Group.Barrier();
    }
}
