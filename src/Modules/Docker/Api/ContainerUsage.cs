using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Platform.Tools;

namespace VBackup.Modules.Docker.Api;

/// <summary>Reads what a container has done so far. The engine has no such figures for one program within it.</summary>
internal static class ContainerUsage
{
    public static async Task<ToolUsage> ReadAsync(DockerApi api, string container)
    {
        try
        {
            var stats = await api.GetAsync(
                $"containers/{container}/stats?stream=false&one-shot=true", CancellationToken.None);
            var diskBytes = (stats["blkio_stats"]?["io_service_bytes_recursive"] as JsonArray ?? [])
                .Sum(counter => (long?)counter?["value"] ?? 0);
            var nanoseconds = (long?)stats["cpu_stats"]?["cpu_usage"]?["total_usage"] ?? 0;
            return new ToolUsage(diskBytes, TimeSpan.FromMicroseconds(nanoseconds / 1000));
        }
        catch (BackupException error)
        {
            return new ToolUsage(0, TimeSpan.Zero, IsBlocked: error.IsTimeout);
        }
    }
}
