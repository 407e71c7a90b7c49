namespace GpuSurv;

/// <summary>The penalty on a standardised coefficient b.</summary>
public enum PenaltyKind
{
    /// <summary>λ|b|.</summary>
    Lasso,

    /// <summary>The LASSO with weights 1/|b| from an unpenalised fit, reweighted to a fixed point.</summary>
    AdaptiveLasso,

    /// <summary>
    /// The smoothly clipped absolute deviation p, as p(c|b|)/c with c = <see cref="SelectOptions.Steepness"/>.
    /// </summary>
    Scad,

    /// <summary>The minimax concave penalty.</summary>
    Mcp,

    /// <summary>λb²/2.</summary>
    Ridge,

    /// <summary>λ{α|b| + (1 − α)b²/2}.</summary>
    ElasticNet,

    /// <summary>λ√(size)‖b‖ for each group.</summary>
    GroupLasso,

    /// <summary>α times the LASSO plus 1 − α times the group LASSO.</summary>
    SparseGroupLasso,
}
