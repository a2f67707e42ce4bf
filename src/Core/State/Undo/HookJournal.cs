using VBackup.Core.Contracts.Steps;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.State.Undo;

/// <summary>The after hooks that one step has yet to run. It is written before the step's first hook starts.</summary>
/// <param name="WorkingDirectory">For the commands that run on the host.</param>
/// <param name="Engine">The address of the engine whose containers the other commands run in.</param>
/// <param name="Pending">In the order in which they run.</param>
internal sealed record HookJournal(int Format, string WorkingDirectory, string Engine, IReadOnlyList<HookCommand> Pending) : ISelfValidating
{
    private const string Prefix = "hooks.", Ending = ".json";
    private const uint WritableByOthers = 0b000_010_010;

    /// <summary>The mark in the environment of the hook that is running, by which a recovery finds and ends it.</summary>
    public string? RunningMark { get; init; }

    bool ISelfValidating.IsSound => Pending.All(hook => hook.Timeout > TimeSpan.Zero);

    /// <summary>Each step of a job has its own, so that one step's run does not replace the hooks that another still has to run.</summary>
    public static string PathOf(string stateDirectory, JobPart part) =>
        Path.Join(stateDirectory, Prefix + StepId.Label(part.Kind, part.Name).Replace(' ', '-') + Ending);

    public static string[] FilesIn(string stateDirectory) =>
        Paths.IsReadableDirectory(stateDirectory) ? Directory.GetFileSystemEntries(stateDirectory, $"{Prefix}*{Ending}") : [];

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static HookJournal? Read(string file) => StateFile.Read(file, StateJson.Default.HookJournal);

    /// <summary>Whoever can write this file chooses the commands that a recovery runs.</summary>
    public static bool IsWritableOnlyByThisUser(string file) =>
        FileStatus.Of(RawPath.From(file)) is { IsFile: true } status
        && status.User == Libc.EffectiveUser()
        && (status.Permissions & WritableByOthers) == 0;

    /// <summary>Removes the file once no hook is pending.</summary>
    public void WriteTo(string file)
    {
        if (Pending.Count > 0)
        {
            RedundantFile.Write(file, this, StateJson.Default.HookJournal);
        }
        else if (Path.Exists(file))
        {
            RedundantFile.Delete(file);
        }
    }
}

/// <summary>One hook, with all that it takes to run it without the job's file.</summary>
/// <param name="Key">The key of <c>setup</c> under which it stands, such as <c>exec_after</c>.</param>
/// <param name="Container">Null for a command on the host.</param>
internal sealed record HookCommand(string Key, string Command, TimeSpan Timeout, string? Container = null, string? RunAs = null)
{
    public override string ToString() => $"the {Key} hook `{Command}`";
}
