using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>A finished screen, with what was read and dropped of its cohort.</summary>
internal sealed record ScreenRun(ScreenResult Result, ReadSummary Summary);
