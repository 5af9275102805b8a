//! Finding and choosing a graphics adapter.

use crate::error::{Error, Result};
use serde::Serialize;

/// An adapter as `loadpath devices` lists it.
#[derive(Clone, Debug, Serialize)]
pub struct Description {
    pub name: String,
    pub api: String,
    pub kind: &'static str,
    /// A driver that runs shaders on the CPU. It proves results; its times say nothing about a GPU.
    pub software: bool,
    pub driver: String,
    pub max_binding_bytes: u64,
    pub max_buffer_bytes: u64,
}

#[derive(Clone)]
pub struct Adapter {
    pub(super) handle: wgpu::Adapter,
    pub description: Description,
}

/// All adapters that can run compute shaders, the most promising first.
pub fn adapters() -> Vec<Adapter> {
    // GL is left out: its compute support is patchy.
    let backends = wgpu::Backends::PRIMARY;
    let descriptor = wgpu::InstanceDescriptor {
        backends,
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let found = pollster::block_on(wgpu::Instance::new(descriptor.with_env()).enumerate_adapters(backends));
    let mut ranked: Vec<_> = (found.into_iter())
        .filter(|handle| {
            handle
                .get_downlevel_capabilities()
                .flags
                .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        })
        .map(|handle| {
            let info = handle.get_info();
            let limits = handle.limits();
            let (rank, kind) = match info.device_type {
                wgpu::DeviceType::DiscreteGpu => (0, "discrete GPU"),
                wgpu::DeviceType::IntegratedGpu => (1, "integrated GPU"),
                wgpu::DeviceType::VirtualGpu => (2, "virtual GPU"),
                wgpu::DeviceType::Other => (3, "other"),
                wgpu::DeviceType::Cpu => (4, "software"),
            };
            let description = Description {
                name: info.name,
                api: info.backend.to_string(),
                kind,
                software: info.device_type == wgpu::DeviceType::Cpu,
                driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
                max_binding_bytes: limits.max_storage_buffer_binding_size,
                max_buffer_bytes: limits.max_buffer_size,
            };
            (rank, Adapter { handle, description })
        })
        .collect();
    ranked.sort_by_key(|entry| entry.0);
    ranked.into_iter().map(|entry| entry.1).collect()
}

/// The best adapter, or the best whose name contains `name` in any letter case.
pub fn choose(name: Option<&str>) -> Result<Adapter> {
    let all = adapters();
    let wanted = name.unwrap_or("").to_lowercase();
    let matching: Vec<_> = all
        .iter()
        .filter(|adapter| adapter.description.name.to_lowercase().contains(&wanted))
        .collect();
    if let Some(best) = matching.first() {
        // Ranks on one machine take the adapters of the best kind in turn. A card may be listed once for each API.
        let equals: Vec<_> = matching
            .iter()
            .filter(|other| {
                other.description.kind == best.description.kind && other.description.api == best.description.api
            })
            .collect();
        return Ok((*equals[crate::parallel::ranks::on_this_machine().0 % equals.len()]).clone());
    }
    if all.is_empty() {
        return Err(Error::device(
            "no Vulkan, Metal or DirectX 12 adapter was found; install a graphics driver (without a GPU, on Debian or \
             Ubuntu: mesa-vulkan-drivers) or use --backend cpu",
        ));
    }
    let names: Vec<_> = all
        .iter()
        .map(|adapter| format!("\"{}\"", adapter.description.name))
        .collect();
    Err(Error::input(
        "--adapter",
        format!(
            "no adapter's name contains \"{wanted}\"; this computer has {}",
            names.join(", ")
        ),
    ))
}
