namespace GpuSurv.Kernels;

/// <summary>A matrix stored by columns, with zeros in its padding rows.</summary>
internal struct Matrix
{
    public required DoubleRows Columns;
    public required int ColumnCount;

    /// <summary>The padded number of rows.</summary>
    public required int RowCount;

    /// <summary>The same columns rounded to floats, which a device then need not convert. May be left unset.</summary>
    public FloatRows Rounded;

    public readonly S Get<S>(DeviceTeam team, int column, int row)
        where S : struct, ILanes<S>, IScalar<S>
    {
        if (S.Precision == Precision.Floats && Rounded.Stride != 0)
            return S.Of(team.Get(Rounded[column], row));
        return team.Get(Columns[column], row);
    }
}

/// <summary>A product of one matrix with a vector for each listed fit: X·input or X'·input.</summary>
internal struct MatrixProduct
{
    public required Matrix Matrix;
    public required DoubleRows Input;
    public required DoubleRows Output;
    public required FitList Fits;
}

/// <summary>
/// For each fit, the parameters that its solver works on, and a symmetric matrix over them.
/// Rows before <see cref="Known"/> are up to date; a fit with none known wants the whole matrix afresh.
/// </summary>
internal struct WorkingSets
{
    public required IntRows Parameters;
    public required Ints Sizes;
    public required Ints Known;

    /// <summary>By fit: non-zero if the new rows only guide steps, so that floats will do. May be left unset.</summary>
    public Ints Rough;

    /// <summary><see cref="RowsPerFit"/> rows for each fit: first the matrix, then the solver's own vectors.</summary>
    public required DoubleRows Rows;
    public required int RowsPerFit;

    public readonly DoubleRows Hessian(int fit) => Rows.From((long)fit * RowsPerFit);
}

/// <summary>
/// The new rows of each fit's Hessian, where the first <see cref="Extras"/> places of a working set are not columns of
/// the matrix. Between columns a and b it is Σ curvature·a·b; between column a and extra k it is Σ a·cross[k].
/// </summary>
internal struct GramProduct
{
    public required Matrix Matrix;
    public required WorkingSets Sets;
    public required FitList Fits;
    public required int Extras;

    /// <summary>1 + <see cref="Extras"/> rows for each fit: the curvature, then the cross terms.</summary>
    public required DoubleRows Factors;

    /// <summary>No listed fit has a larger working set.</summary>
    public required int LargestSet;

    public readonly DoubleRows FactorsOf(int fit) => Factors.From((long)fit * (1 + Extras));
}
