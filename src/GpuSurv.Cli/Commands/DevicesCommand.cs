using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class DevicesCommand : ToolCommand
{
    public override string Name => "devices";

    public override string Summary => "List what can run here, after a self-check, and why the rest cannot.";

    public override string Example => "gpusurv devices";

    public override Outcome Run(Invocation invocation)
    {
        var devices = Devices.List();
        return new(() => new() { ["devices"] = StrictJson.Array(devices, ToJson) }, () => ToText(devices));
    }

    private static JsonObject ToJson(DeviceInfo device) =>
        new()
        {
            ["backend"] = Spellings.Of(device.Backend),
            ["name"] = device.Name,
            ["usable"] = device.Usable,
            ["detail"] = device.Detail,
        };

    private static string ToText(IEnumerable<DeviceInfo> devices)
    {
        var table = new ResultTable("Back end", "Device", "Usable", "Detail") { TextColumns = [0, 1, 2, 3] };
        foreach (DeviceInfo device in devices)
            table.Add(Spellings.Of(device.Backend), device.Name, device.Usable ? "yes" : "no", device.Detail);
        return table.ToText();
    }
}
