namespace GpuSurv.Kernels;

/// <summary>Fills <see cref="Matrix.Rounded"/>. An item is a column.</summary>
internal struct RoundColumnsKernel : IDeviceKernel
{
    public required Matrix Matrix;

    public readonly void Run(DeviceTeam team, int item)
    {
        for (int row = team.Member; row < Matrix.RowCount; row += team.Members)
            team.Set(Matrix.Rounded[item], row, (float)team.Get(Matrix.Columns[item], row));
    }
}
