using Docker.DotNet;
using Docker.DotNet.Models;
using Serilog;
using VBackup.Core;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;
using VBackup.Modules.Docker.Api;
using VBackup.Modules.Tar;
using DockerMount = Docker.DotNet.Models.Mount;
using Mount = VBackup.Core.Tools.Mount;

namespace VBackup.Modules.Docker.Helping;

/// <summary>
/// A container in which tools are run. The container only waits for the end of its input, which this process keeps
/// open. So even if this process is killed, the container ends with all its tools, and the engine removes it.
/// </summary>
internal sealed class HelperContainer(DockerApi api, string id, IReadOnlyList<Mount> mounts)
{
    public const string Label = "vbackup.helper";

    // Looks the program up on the PATH, because BusyBox's shell would prefer its built-in tar.
    private const string Locate = """p=$1; shift; IFS=:; for d in $PATH; do [ -x "$d/$p" ] && p=$d/$p && break; done""";

    private const string ChownScript =
        """for d; do o=$(stat -c %u:%g "$d"); [ "${o%:*}" = 0 ] || find "$d" -xdev -user 0 -exec chown -h "$o" {} +; done""";

    private MultiplexedStream? _attachedInput;

    /// <summary>
    /// Starts a helper without a cancellation token, because an abandoned request would leave a container that nobody
    /// knows of.
    /// </summary>
    public static async Task<HelperContainer> StartAsync(
        DockerApi api, string image, IReadOnlyList<Mount> mounts, bool usesNetwork, ILogger log)
    {
        var parameters = new CreateContainerParameters
        {
            Name = $"vbackup-helper-{Guid.NewGuid().ToString()[..8]}",
            Image = image,
            Hostname = "vbackup-helper",
            User = "0",
            Entrypoint = ["sh", "-c", "read _"],
            OpenStdin = true,
            StdinOnce = true,
            AttachStdin = true,
            Labels = new Dictionary<string, string> { [Label] = "true" },
            Healthcheck = new HealthcheckConfig { Test = ["NONE"] },
            HostConfig = new HostConfig
            {
                AutoRemove = true,
                NetworkMode = usesNetwork ? "host" : "none",
                SecurityOpt = ["label=disable"],
                Mounts =
                [
                    .. mounts.OrderByDescending(mount => mount.Writable)
                        .Select(ToDocker)
                        .DistinctBy(mount => mount.Target),
                ],
            },
        };
        var created = await api.CallAsync(
            (docker, token) => docker.Containers.CreateContainerAsync(parameters, token), CancellationToken.None);
        var container = new HelperContainer(api, created.ID, mounts);
        try
        {
            var attach = new ContainerAttachParameters { Stream = true, Stdin = true, Stdout = true };
            container._attachedInput = await api.CallAsync(
                (docker, token) => docker.Containers.AttachContainerAsync(created.ID, attach, token),
                CancellationToken.None);
            await api.SendAsync(
                (docker, token) => docker.Containers.StartContainerAsync(created.ID, new(), token),
                CancellationToken.None);
            return container;
        }
        catch
        {
            await container.RemoveAsync(log);
            throw;
        }
    }

    /// <summary>Removes the helpers of a process that was killed between creating and starting a helper.</summary>
    public static async Task RemoveNeverStartedAsync(DockerApi api, ILogger log)
    {
        var all = await api.CallAsync(
            (docker, token) => docker.Containers.ListContainersAsync(new() { All = true }, token),
            CancellationToken.None);
        foreach (var listed in all.Where(
            listed => listed.State == "created" && listed.Labels?.ContainsKey(Label) == true))
        {
            if (await EngineTimeAsync(api) - listed.Created > 2 * DockerApi.TimeToAnswer)
            {
                await new HelperContainer(api, listed.ID, []).RemoveAsync(log);
            }
        }
    }

    public Task<IChildProcess> StartAsync(ToolCall call) => ExecProcess.StartAsync(
        new ExecPlace(api, id),
        $"""{(call.CreatesPrivateFiles ? "umask 077; " : "")}{Locate}; exec "$p" "$@" """,
        call with
        {
            WorkingDirectory = call.Mounts.Any(mount => mount.ShownAs is not null) ? "/" : call.WorkingDirectory ?? "/",
        },
        GiveFilesToUserAsync);

    /// <summary>Whether the container has a tool. Only GNU tar counts as tar.</summary>
    public async Task<bool> HasAsync(Tool tool) =>
        await RunAsync(
            $"""{Locate}; {(tool == GnuTar.Program ? "\"$p\" --acls --version" : "[ -x \"$p\" ]")}""",
            tool.Program) == 0;

    /// <summary>
    /// Removes the container, and never throws.
    /// If the engine cannot be told now, it removes the container when the connection ends.
    /// </summary>
    public async Task RemoveAsync(ILogger log)
    {
        try
        {
            var parameters = new ContainerRemoveParameters { Force = true, RemoveVolumes = true };
            await api.SendAsync(
                (docker, token) => docker.Containers.RemoveContainerAsync(id, parameters, token),
                CancellationToken.None);
        }
        catch (BackupException error)
        {
            log.Debug("removing a helper container: {Problem:l}", error.Message);
        }
        finally
        {
            _attachedInput?.Dispose();
        }
    }

    private Task<int> RunAsync(string script, params string[] arguments) =>
        ExecProcess.RunAsync(new ExecPlace(api, id), script, arguments);

    private static DockerMount ToDocker(Mount mount)
    {
        var volume = VolumePath.NameIn(mount.Path);
        return new DockerMount
        {
            Type = volume is null ? "bind" : "volume",
            Source = volume ?? mount.StandIn ?? mount.Path,
            Target = mount.ShownAs is { } name ? $"/{name}" : volume is null ? mount.Path : VolumePath.Of(volume),
            ReadOnly = !mount.Writable,

            // Without NoCopy, an empty volume would be filled from the image.
            VolumeOptions = volume is null ? null : new VolumeOptions { NoCopy = true },
        };
    }

    /// <summary>
    /// Tools run as root in a helper, but what they write on the host has to belong to the user who runs vbackup.
    /// </summary>
    private async Task GiveFilesToUserAsync()
    {
        var writable = mounts.Where(mount => mount.Writable && VolumePath.NameIn(mount.Path) is null);
        string[] paths = [.. writable.Select(mount => mount.Path)];
        if (!Environment.IsPrivilegedProcess && paths.Length > 0)
        {
            await RunAsync(ChownScript, paths);
        }
    }

    /// <summary>The time by the engine's clock, which is the clock that dates its containers.</summary>
    private static async Task<DateTime> EngineTimeAsync(DockerApi api)
    {
        var info = await api.CallAsync(
            (docker, token) => docker.System.GetSystemInfoAsync(token), CancellationToken.None);
        return DateTimeOffset.Parse(info.SystemTime).UtcDateTime;
    }
}
