//! Opens a device, and compiles the kernels for it.

use super::adapter::Adapter;
use super::limits::Limits;
use super::shader;
use crate::error::{Error, Result};
use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

const COHERENT: wgpu::Features = wgpu::Features::MEMORY_DECORATION_COHERENT;

/// An open device with its compiled kernels. It outlives the buffers of one band.
#[derive(Clone)]
pub struct Connection {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) limits: Limits,
    dim: usize,
    /// The first thing that went wrong, set by wgpu's callbacks, which otherwise panic.
    pub(super) failure: Arc<OnceLock<String>>,
    pub(super) loss: Arc<OnceLock<String>>,
    pipelines: Arc<Mutex<HashMap<&'static str, wgpu::ComputePipeline>>>,
    /// All submissions so far, which injected faults count by.
    pub(super) sent: Arc<AtomicU64>,
}

impl Connection {
    pub fn open(adapter: &Adapter, limits: Limits, dim: usize) -> Result<Self> {
        let limits = limits.within(&adapter.description);
        let required_limits = wgpu::Limits {
            max_buffer_size: limits.buffer,
            max_storage_buffer_binding_size: limits.binding,
            max_compute_workgroups_per_dimension: limits.groups as u32,
            ..Default::default()
        };
        // Under the other APIs a barrier is enough within a workgroup.
        let required_features = match adapter.description.api.as_str() {
            "vulkan" => COHERENT,
            _ => wgpu::Features::empty(),
        };
        let request = adapter.handle.request_device(&wgpu::DeviceDescriptor {
            required_features,
            required_limits,
            ..Default::default()
        });
        let (device, queue) = pollster::block_on(request)
            .map_err(|cause| Error::device(format!("the GPU could not be opened: {cause}")))?;
        let [failure, loss] = [(); 2].map(|()| Arc::new(OnceLock::new()));
        let (on_error, on_loss) = (failure.clone(), [loss.clone(), failure.clone()]);
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "ran out of memory".to_owned(),
                other => format!("reported an error: {other}"),
            });
        }));
        device.set_device_lost_callback(move |_, message| {
            for record in &on_loss {
                record.get_or_init(|| format!("was lost {message}").trim_end().to_owned());
            }
        });
        Ok(Self {
            device,
            queue,
            limits,
            dim,
            failure,
            loss,
            pipelines: Arc::default(),
            sent: Arc::default(),
        })
    }

    pub(super) fn pipeline(&self, kernel: &'static str) -> wgpu::ComputePipeline {
        let compile = || {
            let source = match self.device.features().contains(COHERENT) {
                true => shader::source(kernel, self.dim),
                false => shader::standard_source(kernel, self.dim),
            };
            let descriptor = wgpu::ShaderModuleDescriptor {
                label: Some(kernel),
                source: wgpu::ShaderSource::Wgsl(source.into()),
            };
            let checks = wgpu::ShaderRuntimeChecks {
                force_loop_bounding: false,
                ..wgpu::ShaderRuntimeChecks::checked()
            };
            // SAFETY: only loop bounding is waived, and every loop in shaders/ counts toward a limit that it does not change.
            let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(kernel),
                layout: None,
                module: &module,
                entry_point: Some("main"),
                // Each kernel writes its workgroup memory before it reads it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        };
        self.pipelines
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(kernel)
            .or_insert_with(compile)
            .clone()
    }
}
