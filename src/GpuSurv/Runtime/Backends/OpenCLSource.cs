using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuSurv.Runtime.Backends;

/// <summary>Amends the OpenCL C that ILGPU writes.</summary>
internal static class OpenCLSource
{
    public static string Amend(string source) => Renumber(FenceSharedMemory(source));

    /// <summary>
    /// ILGPU's barriers order global memory alone, which leaves a driver free to reorder shared memory across them.
    /// </summary>
    private static string FenceSharedMemory(string source) =>
        source.Replace("barrier ( CLK_GLOBAL_MEM_FENCE", "barrier ( CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE");

    /// <summary>
    /// ILGPU numbers types and labels through the whole process. Numbered from zero, a kernel has the same text in
    /// every job, and the driver finds it in its cache instead of compiling it for seconds.
    /// </summary>
    private static string Renumber(string source)
    {
        Dictionary<string, int> numbers = [];
        string Renumbered(Match name)
        {
            numbers.TryAdd(name.Value, numbers.Count);
            return name.Groups[1].Value + numbers[name.Value].ToString(CultureInfo.InvariantCulture);
        }

        return Regex.Replace(source, @"\b(type_|L_)\d+", Renumbered);
    }
}
