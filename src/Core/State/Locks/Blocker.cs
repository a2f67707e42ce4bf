using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;

namespace VBackup.Core.State.Locks;

/// <summary>A step that keeps another from starting, and the claim by which it does.</summary>
internal sealed record Blocker(LockHolder Holder, Claim Claim)
{
    public bool IsInThisProcess => Holder.ToolMark == OrphanedTools.Mark;

    /// <summary>The error for a step that does not wait.</summary>
    public LockedException Refusal() => Holder.IsStuck
        ? new($"{this}. Bring back the disk or the server that it waits for.")
        : new($"another vbackup is at work: {this}. Try again later, or pass --wait.");

    public string DescribeWait() => $"waiting for {(IsInThisProcess ? "another step" : "another vbackup")}: {this}";

    public override string ToString()
    {
        if (Holder == LockHolder.Unknown)
        {
            return "it could not write down what it uses, as on a full disk";
        }

        var step = Holder.Step switch
        {
            _ when Holder.Has(ClaimKind.VolumeCommand) => "a volume command",
            StepKind.Recover => $"the recovery of {Holder.Job}",
            StepKind.Verify => $"the verification of {Holder.Job}",
            _ => $"the {StepId.Label(Holder.Step, Holder.Name)} of {Holder.Job}",
        };
        var use = Claim.Kind switch
        {
            ClaimKind.Folder => $", and uses {VolumePath.Shown(Claim.Name)}",
            ClaimKind.Destination => ", and uses the same destination",
            ClaimKind.Container when Claim.Name == Claim.AnyContainer => ", and may use any container",
            ClaimKind.Container => $", and uses the container {Claim.Name}",
            ClaimKind.Hooks => ", and max_parallel allows no further step with hooks",
            _ => "",
        };
        var state = Holder.IsStuck ? "was given up but is still blocked" : "is running";
        return $"{step} {state} (process {Holder.Process}, begun {Words.Time(Holder.Since)}){use}";
    }
}
