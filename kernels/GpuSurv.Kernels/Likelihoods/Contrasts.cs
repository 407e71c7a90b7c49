namespace GpuSurv.Kernels;

/// <summary>
/// A part of a Hessian that is a sum of terms of rank one, ±ΔΔ', where each Δ combines several rows of the design. An
/// item is a listed fit and a place of its working set.
/// </summary>
internal struct Contrasts
{
    public required Matrix Matrix;

    /// <summary>Their parameters are positions in <see cref="Matrix"/>.</summary>
    public required WorkingSets Sets;
    public required FitList Fits;

    /// <summary>The places before this one are not columns of the matrix, and are left alone.</summary>
    public required int FirstPlace;

    /// <summary>No listed fit has more columns in its working set.</summary>
    public required int Places;

    /// <summary>For each item, that column's entry of every Δ.</summary>
    public required DoubleRows Values;

    /// <summary>The padded number of terms.</summary>
    public required int Terms;

    public readonly int Items => Fits.Count * Places;

    public readonly int PlaceOf(int item) => FirstPlace + item % Places;
}

/// <summary>Adds ±ΔΔ' of every term to the new rows and columns of each Hessian.</summary>
internal struct AddContrastsKernel : IKernel
{
    public required Contrasts Contrasts;

    /// <summary>1 to add, and −1 to subtract.</summary>
    public required double Sign;

    /// <summary>If positive, the values are not by item: each fit of the batch keeps this many rows of them.</summary>
    public int RowsPerFit;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Contrasts.Fits.Fits, item / Contrasts.Places);
        int a = Contrasts.PlaceOf(item);
        int end = a >= team.Get(Contrasts.Sets.Known, fit) && a < team.Get(Contrasts.Sets.Sizes, fit) ? a + 1 : 0;
        long row = RowsPerFit > 0 ? (long)fit * RowsPerFit + a - Contrasts.FirstPlace : item;
        DoubleRows hessian = Contrasts.Sets.Hessian(fit);
        for (int b = Contrasts.FirstPlace; b < end; b++)
        {
            Doubles left = Contrasts.Values[row];
            Doubles right = Contrasts.Values[row - a + b];
            V products = 0;
            for (int i = team.Member; i < Contrasts.Terms; i += team.Lanes)
                products = V.MultiplyAdd(team.Load(left, i), team.Load(right, i), products);
            double sum = team.SumLanes(products);
            if (team.Member == 0)
            {
                double value = team.Get(hessian[a], b) + Sign * sum;
                team.Set(hessian[a], b, value);
                team.Set(hessian[b], a, value);
            }
        }
    }
}
