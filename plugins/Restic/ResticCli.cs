using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>Runs restic on one repository, with its key, its cache and its login.</summary>
internal sealed class ResticCli
{
    private readonly List<(string Name, string? Value)> _environment;
    private readonly string[] _arguments = [];
    private readonly string _cache;
    private readonly OpenSsh? _ssh;
    private readonly RcloneRemote? _rclone;
    private readonly StepContext _step;
    private readonly ResticCommands _commands;

    public ResticCli(
        ResticOptions options, ResticCommands commands, string repository, RepositoryUse use, StepContext step)
    {
        _step = step;
        _commands = commands;
        _rclone = RcloneRemote.In(repository);
        _cache = use.Writes
            ? Directory.CreateDirectory(
                use.StateDirectory, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute)
                .FullName
            : step.Scratch.NewDirectory("restic");

        // `restic check` does not create the cache folder by itself.
        var cache = Directory.CreateDirectory(Path.Join(_cache, "restic")).FullName;

        // The repository's URL may hold a password, and so is passed in the environment.
        _environment =
        [
            ("RESTIC_PASSWORD", null), ("RESTIC_PASSWORD_COMMAND", null), ("RESTIC_REPOSITORY_FILE", null),
            ("RESTIC_HOST", null),
            ("RESTIC_REPOSITORY", _rclone?.Repository ?? repository),
            .. _rclone?.Variables ?? [],
            ("RESTIC_PASSWORD_FILE", step.Scratch.NewFile("password", options.EncryptionKey.SingleLine)),
            ("RESTIC_CACHE_DIR", cache),
            ("RESTIC_PROGRESS_FPS", "4"),
            .. options.Environment.Select(variable => (variable.Name, (string?)variable.Value.Value)),
        ];
        if (options.Host is { } host)
        {
            _ssh = new OpenSsh(host, step.Scratch);

            // A ToolCall is used here only to quote the words for a shell.
            var login = new Tool("-l").Call(host.User, host.Hostname.Trim('[', ']'), "-s", "sftp");
            _arguments =
            [
                $"--option=sftp.command=sh '{step.Scratch.NewFile("sftp", $"exec {_ssh.Command} {login}\n")}'",
            ];
        }
    }

    public async Task<ToolResult> RunAsync(ToolCall call, CancellationToken cancel)
    {
        try
        {
            return await RunOnceAsync(call, cancel);
        }
        catch (ToolException error) when (error.Result.Mentions("already locked"))
        {
            // `restic unlock` removes only the locks of processes that are gone.
            await RunOnceAsync(_commands.Call("unlock"), cancel);
            return await RunOnceAsync(call, cancel);
        }
        catch (ToolException error) when (error.Result.Mentions("wrong password"))
        {
            throw new BackupException("the repository does not open with the job's key. Check encryption_key.", error)
            {
                IsFinal = true,
            };
        }
        catch (ToolException error) when (_rclone is not null && RcloneRemote.MayBeUnreached(error))
        {
            await _rclone.RequireAnswerAsync(_environment, _step.Tools, cancel);
            throw;
        }
    }

    /// <summary>Runs a call that prints a JSON list of objects.</summary>
    public async Task<JsonArray> QueryAsync(ToolCall call, CancellationToken cancel)
    {
        var output = await ToolRunner.ReadAsync(call, reading => RunAsync(reading, cancel));
        var list = output.Split('\n').FirstOrDefault(line => line.StartsWith("[{", StringComparison.Ordinal));
        return list is null ? [] : JsonNode.Parse(list)!.AsArray();
    }

    private Task<ToolResult> RunOnceAsync(ToolCall call, CancellationToken cancel)
    {
        call = call.Writing(_cache).WithEnvironment([.. _environment]) with
        {
            Arguments = [.. _arguments, .. call.Arguments],
        };
        return _ssh?.RunAsync(call, _step.Tools, cancel) ?? _step.Tools.RunAsync(call, cancel);
    }
}
